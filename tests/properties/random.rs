//! Seeded comparisons on small random chains.

use iba::BigRational;
use iba::verify::{Finding, Model};
use num_traits::{One, Zero};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::reference::{Sample, Vector, indicator};
use crate::{Extended, encloses, everywhere, exact_value, first, model};

struct Trial {
    sample: Sample,
    model: Model,
    rng: ChaCha8Rng,
}

fn trials(count: u64, is_continuous: bool) -> impl Iterator<Item = Trial> {
    (0..count).map(move |seed| {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let sample = Sample::new(&mut rng, is_continuous);
        // About half of the trials take the paths for chains that exceed the budget.
        let source = sample.source();
        let model = match source.len() % 2 {
            0 => model(&source),
            _ => Model::parse(&source, &iba::Resources::default().with_low_thresholds()).unwrap(),
        };
        Trial { sample, model, rng }
    })
}

fn not(set: &[bool]) -> Vec<bool> {
    set.iter().map(|member| !member).collect()
}

fn complement(values: Vector) -> Vector {
    values.into_iter().map(|p| BigRational::one() - p).collect()
}

impl Trial {
    /// Checks bounds and fractions, in all states and from a chain built for the first alone.
    fn expect_extended(&mut self, property: &str, values: &[Extended]) {
        let source = self.sample.source();
        for exact in [false, true] {
            let mut found = everywhere(&mut self.model, property, exact);
            found.push((0, first(&mut model(&source), property, exact).unwrap()));
            for (s, finding) in found {
                let value = &values[s];
                let context = format!("{property} at s={s}: {finding:?}, not {value:?}\n{source}");
                assert!(encloses(&finding, value), "{context}");
                if let (Finding::Number(answer), Some(value)) = (finding, value) {
                    let is_sharp = value.is_zero() || value.is_one() && property.starts_with("P=");
                    assert!(!is_sharp || answer.lower() == answer.upper(), "{context}");
                }
            }
        }
    }

    /// Also checks the thresholds at 0, at 1 and at a value itself.
    fn expect(&mut self, operator: &str, operand: &str, values: Vector) {
        let known: Vec<_> = values.iter().cloned().map(Some).collect();
        self.expect_extended(&format!("{operator}=? [ {operand} ]"), &known);
        for bound in [BigRational::zero(), BigRational::one(), values[0].clone()] {
            let relation = ["<", "<=", ">", ">="][self.rng.random_range(0..4)];
            let holds = |value: &BigRational| match value.cmp(&bound) {
                order if order.is_eq() => relation.ends_with('='),
                order => order.is_lt() == relation.starts_with('<'),
            };
            let threshold = format!("{}.0/{}.0", bound.numer(), bound.denom());
            let property = format!("{operator}{relation}({threshold}) [ {operand} ]");
            self.expect_truth(&property, &values.iter().map(holds).collect::<Vec<_>>());
        }
    }

    fn expect_truth(&mut self, property: &str, holds: &[bool]) {
        for (s, finding) in everywhere(&mut self.model, property, false) {
            let source = self.sample.source();
            assert_eq!(
                finding,
                Finding::Bool(holds[s]),
                "{property} at s={s}\n{source}"
            );
        }
    }

    /// A formula with every operator, with and without step bounds.
    fn formula(&mut self, depth: u32) -> String {
        let (from, more) = (self.rng.random_range(0..3), self.rng.random_range(0..3));
        let bound = match self.rng.random_range(0..6) {
            0 => format!("<={more}"),
            1 => format!("[{from},{}]", from + more),
            2 => format!(">={from}"),
            _ => String::new(),
        };
        if depth == 0 || self.rng.random_bool(0.15) {
            let atoms = [r#""a""#, r#""b""#, "s>2", r#"(s=1 | "deadlock")"#];
            return atoms[self.rng.random_range(0..4)].into();
        }
        let (left, right) = (self.formula(depth - 1), self.formula(depth - 1));
        match self.rng.random_range(0..10) {
            0 => format!("!({left})"),
            1 => format!("X ({left})"),
            2 => format!("F{bound} ({left})"),
            3 => format!("G{bound} ({left})"),
            4 => format!("({left}) U{bound} ({right})"),
            5 => format!("({left}) R{bound} ({right})"),
            6 => format!("({left}) W ({right})"),
            7 => format!("({left}) & ({right})"),
            8 => format!("({left}) | ({right})"),
            _ => format!("({left}) <=> ({right})"),
        }
    }
}

#[test]
fn step_bounds_agree_with_the_recurrence() {
    for mut trial in trials(40, false) {
        let (a, b) = (trial.sample.a.clone(), trial.sample.b.clone());
        let (from, more) = (trial.rng.random_range(0..4), trial.rng.random_range(0..6));
        let (to, all) = (from + more, vec![true; a.len()]);
        let neither: Vec<_> = a.iter().zip(&b).map(|(a, b)| !a && !b).collect();
        let sample = &trial.sample;
        let until =
            |hold: &[bool], goal: &[bool], from, to| sample.until_within(hold, goal, from, to);
        let within = until(&a, &b, from, Some(to));
        let cases = [
            (format!(r#""a" U[{from},{to}] "b""#), within.clone()),
            (
                format!(r#"X !("a" U[{from},{to}] "b")"#),
                sample.step(&complement(within)),
            ),
            (format!(r#""a" U>={from} "b""#), until(&a, &b, from, None)),
            (
                format!(r#"G>={from} "a""#),
                complement(until(&all, &not(&a), from, None)),
            ),
            (
                format!(r#"G<={to} "a""#),
                complement(until(&all, &not(&a), 0, Some(to))),
            ),
            (
                format!(r#""a" W<={to} "b""#),
                complement(until(&not(&b), &neither, 0, Some(to))),
            ),
            (
                format!(r#""b" R[{from},{to}] "a""#),
                complement(until(&not(&b), &not(&a), from, Some(to))),
            ),
        ];
        for (path, values) in cases {
            trial.expect("P", &path, values);
        }
    }
}

#[test]
fn bounded_rewards_agree_with_the_recurrence() {
    for mut trial in trials(40, false) {
        // Some are long enough for the sweeps to stop early.
        let steps = [0, 1, 2, 5, 70][trial.rng.random_range(0..5)];
        let (sample, earnings) = (&trial.sample, trial.sample.earnings());
        let (mut last, mut sum) = (
            sample.state_rewards(),
            indicator(&vec![false; sample.size()]),
        );
        for _ in 0..steps {
            last = sample.step(&last);
            sum = sample
                .step(&sum)
                .iter()
                .zip(&earnings)
                .map(|(a, b)| a + b)
                .collect();
        }
        trial.expect("R", &format!("I={steps}"), last);
        trial.expect("R", &format!("C<={steps}"), sum);
    }
}

#[test]
fn unbounded_rewards_and_long_runs_agree_with_elimination() {
    for mut trial in trials(60, false).chain(trials(60, true)) {
        let sample = &trial.sample;
        let (until, total) = (sample.reward_until(&sample.b), sample.total_reward());
        let share = sample.long_run(&sample.time_inside(&sample.a));
        let average = sample.long_run(&sample.earnings());
        trial.expect_extended(r#"R=? [ F "b" ]"#, &until);
        trial.expect_extended(r#"R=? [ F F "b" ]"#, &until);
        trial.expect_extended("R=? [ C ]", &total);
        trial.expect("S", r#""a""#, share);
        trial.expect("R", "S", average);
    }
}

#[test]
fn paths_of_probability_0_count_for_exists() {
    for mut trial in trials(60, false) {
        let (sample, all) = (&trial.sample, vec![true; trial.sample.size()]);
        let narrow = |keep: &dyn Fn(&[bool]) -> Vec<bool>| {
            (0..sample.size()).fold(sample.a.clone(), |set, _| {
                set.iter().zip(keep(&set)).map(|(a, b)| *a && b).collect()
            })
        };
        let always = narrow(&|set| sample.before(set));
        let often = narrow(&|set| sample.before(&sample.can_reach(&all, set)));
        let (often, next) = (sample.can_reach(&all, &often), sample.before(&sample.b));
        trial.expect_truth(r#"E [ G "a" ]"#, &always);
        trial.expect_truth(r#"A [ F !"a" ]"#, &not(&always));
        trial.expect_truth(r#"E [ G F "a" ]"#, &often);
        trial.expect_truth(r#"E [ X "b" ]"#, &next);
    }
}

#[test]
fn cut_chains_and_sweeps_agree_with_the_whole_product() {
    for mut trial in trials(500, false) {
        let depth = trial.rng.random_range(1..4);
        let property = format!("P=? [ {} ]", trial.formula(depth));
        let mut values = vec![None; trial.sample.size()];
        for (s, finding) in everywhere(&mut trial.model, &property, true) {
            values[s] = exact_value(&finding);
        }
        trial.expect_extended(&property, &values);
    }
}

#[test]
fn a_conditional_is_a_quotient() {
    for mut trial in trials(80, false) {
        let (path, condition) = (trial.formula(2), trial.formula(2));
        let mut value = |path: &str| {
            exact_value(&first(&mut trial.model, &format!("P=? [ {path} ]"), true).unwrap())
                .unwrap()
        };
        let (both, given) = (
            value(&format!("({path}) & ({condition})")),
            value(&condition),
        );
        let property = format!("P=? [ {path} given {condition} ]");
        for exact in [false, true] {
            match first(&mut model(&trial.sample.source()), &property, exact) {
                Ok(found) => assert!(encloses(&found, &Some(&both / &given)), "{property}"),
                Err(error) => assert!(given.is_zero(), "{property}: {error}"),
            }
        }
    }
}
