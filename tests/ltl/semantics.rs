//! The translation against the definition of LTL on lasso words.

use iba::Resources;
use iba::automaton::Automaton;
use iba::ops::{Lasso, Runs, accepting_runs};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{stored, translate, window};

const LABELS: [&str; 3] = ["a", "b", "c"];

/// Letters as bit sets of [`LABELS`].
#[derive(Debug)]
struct Word {
    letters: Vec<u8>,
    cycle_start: usize,
}

impl Word {
    fn random(rng: &mut ChaCha8Rng) -> Self {
        let odds = LABELS.map(|_| [0.15, 0.5, 0.85][rng.random_range(0..3)]);
        let cycle_start = rng.random_range(0..7);
        let length = cycle_start + rng.random_range(1..7);
        let mut letter = || {
            (0..3)
                .map(|i| u8::from(rng.random_bool(odds[i])) << i)
                .sum()
        };
        let letters = (0..length).map(|_| letter()).collect();
        Self {
            letters,
            cycle_start,
        }
    }

    /// The position that stands for `time`.
    fn position(&self, time: usize) -> usize {
        match time.checked_sub(self.cycle_start) {
            Some(past) => self.cycle_start + past % (self.letters.len() - self.cycle_start),
            None => time,
        }
    }

    fn lasso(&self) -> Lasso {
        let names = |&letter: &u8| {
            (0..3)
                .filter(move |i| letter >> i & 1 == 1)
                .map(|i| LABELS[i])
        };
        let (prefix, cycle) = self.letters.split_at(self.cycle_start);
        Lasso::new(prefix.iter().map(names), cycle.iter().map(names)).unwrap()
    }
}

/// A formula with its truth at each position of each of some words.
struct Sample {
    text: String,
    truth: Vec<Vec<bool>>,
}

struct Sampler {
    rng: ChaCha8Rng,
    words: Vec<Word>,
}

/// The truth of a subformula at each time of one word.
type Signal<'a> = &'a dyn Fn(usize) -> bool;

impl Sampler {
    fn new(seed: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let words = (0..12).map(|_| Word::random(&mut rng)).collect();
        Self { rng, words }
    }

    fn define(
        &self,
        text: String,
        [left, right]: [&Sample; 2],
        holds: impl Fn(usize, Signal, Signal) -> bool,
    ) -> Sample {
        let truth = self.words.iter().enumerate().map(|(index, word)| {
            let left = |time| left.truth[index][word.position(time)];
            let right = |time| right.truth[index][word.position(time)];
            (0..word.letters.len())
                .map(|now| holds(now, &left, &right))
                .collect()
        });
        let truth = truth.collect();
        Sample { text, truth }
    }

    fn label(&self, index: usize) -> Sample {
        let truth = |word: &Word| word.letters.iter().map(|x| x >> index & 1 == 1).collect();
        Sample {
            text: LABELS[index].into(),
            truth: self.words.iter().map(truth).collect(),
        }
    }

    fn leaf(&mut self) -> Sample {
        let (i, j) = (self.rng.random_range(0..3), self.rng.random_range(1..3));
        let (a, b) = (self.label(i), self.label((i + j) % 3));
        match self.rng.random_range(0..40) {
            0 => self.define("true".into(), [&a, &a], |_, _, _| true),
            1 => self.define("false".into(), [&a, &a], |_, _, _| false),
            2 => {
                let k = self.rng.random_range(3..6);
                self.define(window(&a.text, &b.text, k), [&a, &b], |now, a, b| {
                    let first = (now..now + 12).find(|&time| b(time));
                    first.is_some_and(|first| first >= now + k && a(first - k))
                })
            }
            12..15 => self.define(format!("(GF {})", a.text), [&a, &a], |_, a, _| {
                (12..24).any(a)
            }),
            15..18 => self.define(format!("(FG {})", a.text), [&a, &a], |_, a, _| {
                (12..24).all(a)
            }),
            3..12 => self.define(format!("!{}", a.text), [&a, &a], |now, a, _| !a(now)),
            _ => a,
        }
    }

    /// Bounds as text, and the steps that they allow; 12 steps cover any of the words.
    fn steps(&mut self, from_now: bool) -> (String, usize, usize) {
        let first = self.rng.random_range(0..if from_now { 1 } else { 3 });
        let last = first + self.rng.random_range(0..4);
        match self.rng.random_range(0..12) {
            0 => (format!("<={last}"), 0, last),
            1 => (format!("[{first},{last}]"), first, last),
            2 => (format!(">={first}"), first, first + 12),
            _ => (String::new(), 0, 12),
        }
    }

    fn formula(&mut self, size: usize) -> Sample {
        if size <= 1 {
            return self.leaf();
        }
        let operators = [
            "!", "X", "F", "F", "G", "G", "&", "&", "|", "|", "->", "<->", "xor", "U", "U", "R",
            "W", "M",
        ];
        let operator = operators[self.rng.random_range(0..operators.len())];
        let bounds = match operator {
            "F" | "G" | "U" | "R" | "W" | "M" => self.steps(matches!(operator, "W" | "M")),
            _ => (String::new(), 0, 0),
        };
        let is_unary = matches!(operator, "!" | "X" | "F" | "G");
        let share = if is_unary {
            0
        } else {
            self.rng.random_range(0..size)
        };
        let (left, right) = (self.formula(share), self.formula(size - 1 - share));
        self.apply(operator, bounds, [&left, &right])
    }

    /// A unary operator applies to `right`.
    fn apply(
        &self,
        operator: &str,
        (bounds, first, last): (String, usize, usize),
        [left, right]: [&Sample; 2],
    ) -> Sample {
        let is_unary = matches!(operator, "!" | "X" | "F" | "G");
        let shown = if is_unary { "" } else { &left.text };
        let text = format!("({shown} {operator}{bounds} {})", right.text);
        self.define(text, [left, right], |now, a, b| {
            let mut times = now + first..=now + last;
            match operator {
                "!" => !b(now),
                "X" => b(now + 1),
                "&" => a(now) && b(now),
                "|" => a(now) || b(now),
                "->" => !a(now) || b(now),
                "<->" => a(now) == b(now),
                "xor" => a(now) != b(now),
                "F" => times.any(b),
                "G" => times.all(b),
                "U" => times.any(|time| b(time) && (now..time).all(a)),
                "R" => times.all(|time| b(time) || (now..time).any(a)),
                "W" => times.all(|time| a(time) || (now..=time).any(b)),
                _ => times.any(|time| a(time) && (now..=time).all(b)),
            }
        })
    }

    fn unbounded(&self, operator: &str, operands: [&Sample; 2]) -> Sample {
        self.apply(operator, (String::new(), 0, 12), operands)
    }

    fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.rng.random_range(0..options.len())]
    }

    fn literal(&mut self) -> Sample {
        let index = self.pick(&[0, 1, 2]);
        let label = self.label(index);
        match self.pick(&[false, true]) {
            true => self.unbounded("!", [&label, &label]),
            false => label,
        }
    }

    /// Untils inside each other, most of which imply a neighbour.
    fn nested_untils(&mut self) -> Sample {
        let mut inner = self.literal();
        let shapes: [&[&str]; 9] = [
            &["&", "F"],
            &["X", "&", "F"],
            &["X", "X", "&", "F"],
            &["U"],
            &["M"],
            &["&", "U"],
            &["|", "G"],
            &["W"],
            &["R"],
        ];
        let usual = self.pick(&shapes);
        for _ in 0..self.pick(&[2, 3, 4, 5]) {
            let other = self.pick(&shapes);
            for operator in self.pick(&[usual, usual, usual, other]) {
                let left = self.literal();
                inner = self.unbounded(operator, [&left, &inner]);
            }
        }
        inner
    }

    /// Many terms that look ahead, joined mostly by one operator.
    fn long_sum(&mut self, is_run: bool) -> Sample {
        let (usual, same) = (self.pick(&["&", "|", "xor"]), self.literal());
        let usual = if is_run && usual == "xor" { "|" } else { usual };
        let mut sum = self.literal();
        for step in 1..=18 {
            let (other, width) = (self.literal(), self.pick(&[0, 0, 0, 1]));
            let (operand, first, last, operator) = match is_run {
                true => (&same, step, step, usual),
                false => {
                    let first = self.rng.random_range(0..20);
                    let rare = self.pick(&["&", "|", "->", "<->"]);
                    (
                        &other,
                        first,
                        first + width,
                        self.pick(&[usual, usual, rare]),
                    )
                }
            };
            let (bounds, prefix) = (format!("[{first}:{last}]"), self.pick(&["F", "G"]));
            let term = self.apply(prefix, (bounds, first, last), [operand, operand]);
            sum = self.unbounded(operator, [&sum, &term]);
        }
        sum
    }

    fn check(&self, automaton: &mut dyn Automaton, sample: &Sample) {
        for (word, truth) in self.words.iter().zip(&sample.truth) {
            let runs = accepting_runs(automaton, &word.lasso(), &Resources::default()).unwrap();
            let expected = Runs::Finite(u8::from(truth[0]).into());
            assert_eq!(runs, expected, "{} on {word:?}", sample.text);
        }
    }
}

#[test]
fn a_word_has_one_accepting_run_if_it_satisfies_the_formula_and_otherwise_none() {
    for seed in 0..3000 {
        let mut sampler = Sampler::new(seed);
        let sample = sampler.formula(2 + seed as usize % 14);
        sampler.check(&mut translate(&sample.text), &sample);
    }
}

#[test]
fn the_automaton_for_all_letters_has_the_same_runs() {
    for seed in 10_000..10_500 {
        let mut sampler = Sampler::new(seed);
        let sample = sampler.formula(2 + seed as usize % 8);
        sampler.check(&mut stored(&sample.text), &sample);
    }
}

#[test]
fn untils_that_imply_each_other_keep_their_runs() {
    for seed in 0..1500 {
        let mut sampler = Sampler::new(seed);
        let mut sample = sampler.nested_untils();
        for _ in 0..seed % 3 {
            let other = match seed % 2 {
                0 => sampler.nested_untils(),
                _ => sampler.formula(2),
            };
            let operator = sampler.pick(&["!", "G", "G", "F", "X", "&", "|", "->", "xor", "W"]);
            sample = sampler.unbounded(operator, [&other, &sample]);
        }
        sampler.check(&mut translate(&sample.text), &sample);
    }
}

#[test]
fn long_sums_of_next_steps_keep_their_runs() {
    for seed in 0..400 {
        let mut sampler = Sampler::new(seed);
        let is_run = seed % 2 == 0;
        let (sum, other) = (sampler.long_sum(is_run), sampler.formula(2));
        let operator = match is_run {
            true => sampler.pick(&["G", "F", "W", "&"]),
            false => sampler.pick(&["X", "!", "&", "|"]),
        };
        let sample = sampler.unbounded(operator, [&other, &sum]);
        sampler.check(&mut translate(&sample.text), &sample);
    }
}

#[test]
fn display_keeps_the_meaning_in_both_dialects() {
    for seed in 20_000..20_200 {
        let mut sampler = Sampler::new(seed);
        let sample = sampler.formula(8);
        let shown = iba::ltl::Formula::parse(&sample.text).unwrap().to_string();
        sampler.check(&mut translate(&shown), &sample);
        let again = iba::ltl::Formula::parse(&shown).unwrap();
        assert_eq!(again.to_string(), shown);
    }
}

fn accepts(automaton: &mut dyn Automaton, prefix: &[Vec<String>], cycle: &[Vec<String>]) -> bool {
    let word = Lasso::new(prefix, cycle).unwrap();
    let runs = accepting_runs(automaton, &word, &Resources::default()).unwrap();
    assert!(runs <= Runs::Finite(1u8.into()));
    runs == Runs::Finite(1u8.into())
}

#[test]
fn more_conjuncts_than_marks_take_turns() {
    for count in [40, 63, 64, 65, 100] {
        let labels: Vec<_> = (0..count).map(|i| format!("p{i}")).collect();
        let mut automaton = translate(&format!("F p0 & GF {}", labels.join(" & GF ")));
        let cycle: Vec<_> = labels.iter().rev().map(|name| vec![name.clone()]).collect();
        assert!(accepts(&mut automaton, &[], &cycle));
        for missing in [0, 1, 2, count / 2, count - 1] {
            let mut rest = cycle.clone();
            rest.remove(missing);
            assert!(!accepts(&mut automaton, &cycle, &rest), "{count} {missing}");
        }
    }
}

#[test]
fn a_lookahead_that_is_fulfilled_again_and_again_holds_no_mark_back() {
    let mut automaton = translate(&format!("GF c & F {}", window("a", "b", 4)));
    let cycle = ["a", "d", "d", "d", "b", "c"].map(|name| vec![name.to_owned()]);
    assert!(accepts(&mut automaton, &[], &cycle));
}

#[test]
fn large_step_bounds_are_exact() {
    let (quiet, a) = (vec![], vec!["a".to_owned()]);
    let mut automaton = translate("F<=20000 a");
    assert!(accepts(
        &mut automaton,
        &vec![quiet.clone(); 20_000],
        std::slice::from_ref(&a)
    ));
    assert!(!accepts(
        &mut automaton,
        &vec![quiet.clone(); 20_001],
        std::slice::from_ref(&a)
    ));
    assert!(accepts(&mut translate("F<=1000000000 a"), &[quiet], &[a]));
}

#[test]
fn deep_nesting_needs_no_stack() {
    let a = [vec!["a".to_owned()]];
    for opening in ["(", "X (a & ", "!(b | !", "b U (a & ", "G (b | F "] {
        let depth = if opening.contains(['U', 'G']) {
            500
        } else {
            30_000
        };
        let text = format!("{}a{}", opening.repeat(depth), ")".repeat(depth));
        let small_stack = std::thread::Builder::new().stack_size(128 << 10);
        let a = a.clone();
        let run = move || accepts(&mut translate(&text), &[], &a);
        assert!(small_stack.spawn(run).unwrap().join().unwrap(), "{opening}");
    }
}
