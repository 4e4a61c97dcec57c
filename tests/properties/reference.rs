//! Small random chains, and their values by the textbook methods in fractions.

use iba::BigRational;
use num_traits::{One, Zero};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use crate::Extended;

pub type Vector = Vec<BigRational>;

fn whole(value: u32) -> BigRational {
    BigRational::from_integer(value.into())
}

pub fn indicator(set: &[bool]) -> Vector {
    set.iter().map(|&member| whole(member.into())).collect()
}

/// Solves a regular system, whose rows end in their right-hand sides.
fn eliminate(mut rows: Vec<Vector>) -> Vector {
    let size = rows.len();
    for column in 0..size {
        let pivot = (column..size).find(|&row| !rows[row][column].is_zero());
        rows.swap(column, pivot.unwrap());
        let pivot: Vector = rows[column]
            .iter()
            .map(|x| x / &rows[column][column])
            .collect();
        for row in &mut rows {
            let factor = row[column].clone();
            row.iter_mut()
                .zip(&pivot)
                .for_each(|(x, y)| *x -= y * &factor);
        }
        rows[column] = pivot;
    }
    rows.into_iter().map(|row| row[size].clone()).collect()
}

/// A chain over the variable `s`, with the labels `a` and `b` and one reward structure.
pub struct Sample {
    pub is_continuous: bool,
    weights: Vec<Vec<u32>>,
    pub a: Vec<bool>,
    pub b: Vec<bool>,
    in_state: Vec<u32>,
    on_step: Vec<u32>,
}

impl Sample {
    pub fn new(rng: &mut ChaCha8Rng, is_continuous: bool) -> Self {
        let size = rng.random_range(2..9);
        let mut weights = vec![vec![0; size]; size];
        for (source, row) in weights.iter_mut().enumerate() {
            // Edges that mostly lead onwards leave room for several bottom components.
            let lowest = if rng.random_bool(0.8) {
                source - source % 2
            } else {
                0
            };
            for _ in 0..rng.random_range(1..=if source < 2 { 4 } else { 2 }) {
                row[rng.random_range(lowest..size)] += rng.random_range(1..6);
            }
        }
        let [a, b] = [0.7, 0.3].map(|p| (0..size).map(|_| rng.random_bool(p)).collect());
        let mut reward = || rng.random_range(0..6u32).saturating_sub(3);
        let [in_state, on_step] = [(); 2].map(|()| (0..size).map(|_| reward()).collect());
        Self {
            is_continuous,
            weights,
            a,
            b,
            in_state,
            on_step,
        }
    }

    pub fn size(&self) -> usize {
        self.weights.len()
    }

    fn total(&self, state: usize) -> u32 {
        self.weights[state].iter().sum()
    }

    pub fn source(&self) -> String {
        let kind = if self.is_continuous { "ctmc" } else { "dtmc" };
        let mut text = format!("{kind}\nmodule m\ns : [0..{}];\n", self.size() - 1);
        let mut rewards = String::new();
        for (s, row) in self.weights.iter().enumerate() {
            let total = if self.is_continuous { 1 } else { self.total(s) };
            let edges = row.iter().enumerate().filter(|edge| *edge.1 > 0);
            let updates: Vec<_> = edges
                .map(|(t, w)| format!("{w}/{total}:(s'={t})"))
                .collect();
            text += &format!("[] s={s} -> {};\n", updates.join(" + "));
            let (here, step) = (self.in_state[s], self.on_step[s]);
            rewards += &format!("s={s} : {here};\n[] s={s} : {step};\n");
        }
        text += &format!("endmodule\nrewards\n{rewards}endrewards\n");
        for (name, set) in [("a", &self.a), ("b", &self.b)] {
            let states = (0..self.size()).filter(|&s| set[s]);
            let tests: String = states.map(|s| format!(" | s={s}")).collect();
            text += &format!("label \"{name}\" = s<0{tests};\n");
        }
        text
    }

    fn chance(&self, source: usize, target: usize) -> BigRational {
        whole(self.weights[source][target]) / whole(self.total(source))
    }

    fn each<T>(&self, value: impl FnMut(usize) -> T) -> Vec<T> {
        (0..self.size()).map(value).collect()
    }

    pub fn step(&self, values: &[BigRational]) -> Vector {
        self.each(|s| {
            (0..self.size())
                .map(|t| self.chance(s, t) * &values[t])
                .sum()
        })
    }

    /// The states with a successor in `set`.
    pub fn before(&self, set: &[bool]) -> Vec<bool> {
        self.each(|s| (0..self.size()).any(|t| set[t] && self.weights[s][t] > 0))
    }

    /// The states with a path through `hold` to `goal`.
    pub fn can_reach(&self, hold: &[bool], goal: &[bool]) -> Vec<bool> {
        (0..self.size()).fold(goal.to_vec(), |found, _| {
            let before = self.before(&found);
            self.each(|s| found[s] || hold[s] && before[s])
        })
    }

    /// Solves `x = constant + Px` on `moving`, and `x = constant` elsewhere.
    fn solve(&self, moving: &[bool], constant: &[BigRational]) -> Vector {
        eliminate(self.each(|s| {
            let chance = |t| self.chance(s, t) * whole(moving[s].into());
            let mut row = self.each(|t| whole((s == t).into()) - chance(t));
            row.push(constant[s].clone());
            row
        }))
    }

    pub fn until(&self, hold: &[bool], goal: &[bool]) -> Vector {
        let can = self.can_reach(hold, goal);
        self.solve(&self.each(|s| can[s] && !goal[s]), &indicator(goal))
    }

    /// `hold U[first,last] goal`, where no `last` means no end.
    pub fn until_within(
        &self,
        hold: &[bool],
        goal: &[bool],
        first: u32,
        last: Option<u32>,
    ) -> Vector {
        let mut values = last.map_or_else(|| self.until(hold, goal), |_| indicator(goal));
        for step in (0..last.unwrap_or(first)).rev() {
            let next = self.step(&values);
            values = self.each(|s| match step >= first && goal[s] {
                true => BigRational::one(),
                false => &next[s] * whole(hold[s].into()),
            });
        }
        values
    }

    fn time(&self, state: usize) -> BigRational {
        whole(if self.is_continuous {
            self.total(state)
        } else {
            1
        })
        .recip()
    }

    pub fn state_rewards(&self) -> Vector {
        self.each(|s| whole(self.in_state[s]))
    }

    /// What a visit to each state earns.
    pub fn earnings(&self) -> Vector {
        self.each(|s| whole(self.in_state[s]) * self.time(s) + whole(self.on_step[s]))
    }

    pub fn time_inside(&self, set: &[bool]) -> Vector {
        self.each(|s| self.time(s) * whole(set[s].into()))
    }

    pub fn reward_until(&self, goal: &[bool]) -> Vec<Extended> {
        let (chances, earnings) = (self.until(&self.each(|_| true), goal), self.earnings());
        let moving = self.each(|s| chances[s].is_one() && !goal[s]);
        let values = self.solve(
            &moving,
            &self.each(|s| &earnings[s] * whole(moving[s].into())),
        );
        self.each(|s| chances[s].is_one().then(|| values[s].clone()))
    }

    /// The reward until nothing more can be earned.
    pub fn total_reward(&self) -> Vec<Extended> {
        let earnings = self.earnings();
        let can_earn = self.can_reach(&self.each(|_| true), &self.each(|s| !earnings[s].is_zero()));
        self.reward_until(&self.each(|s| !can_earn[s]))
    }

    /// Takes each bottom component's average over the time between two visits to its first state.
    pub fn long_run(&self, earnings: &[BigRational]) -> Vector {
        let all = self.each(|_| true);
        let leads_to = self.each(|t| self.can_reach(&all, &self.each(|s| s == t)));
        let mut values = self.each(|_| BigRational::zero());
        for home in 0..self.size() {
            let inside = self.each(|t| leads_to[t][home]);
            if (0..self.size()).any(|t| inside[t] && (t < home || !leads_to[home][t])) {
                continue;
            }
            let moving = self.each(|s| inside[s] && s != home);
            let cycle = |earned: &[BigRational]| {
                let away = self.each(|s| &earned[s] * whole(moving[s].into()));
                &earned[home] + &self.step(&self.solve(&moving, &away))[home]
            };
            let gain = cycle(earnings) / cycle(&self.time_inside(&all));
            let chances = self.until(&all, &inside);
            values
                .iter_mut()
                .zip(chances)
                .for_each(|(value, p)| *value += p * &gain);
        }
        values
    }
}
