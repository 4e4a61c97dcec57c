//! Changes of basis, and minimisation as two of them.

use super::linear::{InvariantSpace, LetterMatrices, Vector, solve};
use super::{Budget, Builder, Letter, Matrix, QuotedLetter, WeightedAutomaton};
use crate::{Error, Resources, Result};

/// Which side of an automaton a base acts on. Primes mark the conjugate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Direction {
    /// A base F with a column for each state: `F M(a) = M'(a) F`, `α = α' F` and `η' = F η`.
    Forward,
    /// A base B with a row for each state: `M(a) B = B M'(a)`, `η = B η'` and `α' = α B`.
    Backward,
}

/// An equivalent automaton with the base that proves it equivalent.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Conjugate {
    /// The automaton in the new coordinates.
    pub automaton: WeightedAutomaton,
    /// F or B, as [`Direction`] defines them.
    pub base: Matrix,
}

impl WeightedAutomaton {
    /// An equivalent automaton over the same field with the fewest states: the rank of the Hankel
    /// matrix. A trim automaton that is minimal already keeps its weights.
    pub fn minimize(&self, resources: &Resources) -> Result<Self> {
        let trim = self.trim(resources)?;
        let small = trim.minimal_dfa(resources)?.unwrap_or(trim);
        let reachable = small.smallest_conjugate(Direction::Forward, resources)?;
        let minimal = (reachable.automaton).smallest_conjugate(Direction::Backward, resources)?;
        Ok(minimal.automaton)
    }

    /// The conjugate with the fewest states. Its base is the reduced echelon basis of the vectors
    /// `α M(w)` (forward) or `M(w) η` (backward).
    pub fn smallest_conjugate(
        &self,
        direction: Direction,
        resources: &Resources,
    ) -> Result<Conjugate> {
        if direction == Direction::Backward {
            let reversed = self.reversed(resources)?;
            let mirror = reversed.smallest_conjugate(Direction::Forward, resources)?;
            return Ok(Conjugate {
                automaton: mirror.automaton.reversed(resources)?,
                base: mirror.base.transposed(),
            });
        }
        let transitions = LetterMatrices::of(self, resources)?;
        let span = InvariantSpace {
            field: self.field,
            seeds: &[self.initial_vector()],
            transitions: &transitions,
            resources,
        };
        let basis = span.basis()?;
        let images = self.images(&basis.rows, &transitions);
        let images = images.map(|(role, image)| (role, basis.coordinates(&image)));
        let automaton = self.assemble(&basis.rows, images, resources)?;
        let (rows, width) = (basis.rows, self.states());
        let base = Matrix { rows, width };
        Ok(Conjugate { automaton, base })
    }

    /// The conjugate with the given base, or [`Error::Invalid`] if there is none. If the base's
    /// vectors are dependent, nothing enters the state of one that depends on earlier ones.
    pub fn conjugate(
        &self,
        direction: Direction,
        base: &Matrix,
        resources: &Resources,
    ) -> Result<Self> {
        match direction {
            Direction::Forward => self.forward_conjugate(base, direction, resources),
            Direction::Backward => (self.reversed(resources)?)
                .forward_conjugate(&base.transposed(), direction, resources)?
                .reversed(resources),
        }
    }

    /// `asked` only chooses the words of an error.
    fn forward_conjugate(
        &self,
        base: &Matrix,
        asked: Direction,
        resources: &Resources,
    ) -> Result<Self> {
        let (line, across, start) = match asked {
            Direction::Forward => ("row", "column", "initial"),
            Direction::Backward => ("column", "row", "final"),
        };
        if !base.rows.is_empty() && base.width != self.states() {
            return Err(Error::Invalid(format!(
                "the base needs a {across} for each of the {} states, but has {}",
                self.states(),
                base.width
            )));
        }
        let transitions = LetterMatrices::of(self, resources)?;
        let mut budget = Budget::new(resources, "the change of basis");
        let (roles, images): (Vec<_>, Vec<_>) = (self.images(&base.rows, &transitions))
            .map(|image| budget.charge(2, image.1.bytes()).map(|()| image))
            .collect::<Result<_>>()?;
        let solved = solve(self.field, &base.rows, &images, self.states(), resources)?;
        let coordinates = solved.map_err(|outside| {
            let vector = match roles[outside] {
                Role::Initial => format!("the {start} vector"),
                Role::Row(state, letter) => {
                    let letter = QuotedLetter(&self.alphabet[letter.index()]);
                    format!("the image of {line} {} under {letter}", state + 1)
                }
            };
            Error::Invalid(format!(
                "no conjugate has this base: {vector} is not a combination of its {line}s"
            ))
        })?;
        self.assemble(&base.rows, roles.into_iter().zip(coordinates), resources)
    }

    /// The vectors whose coordinates in `base` make up the forward conjugate.
    fn images<'a>(
        &self,
        base: &'a [Vector],
        transitions: &'a LetterMatrices<Vector>,
    ) -> impl Iterator<Item = (Role, Vector)> + use<'a> {
        let rows = (0..).zip(base).flat_map(|(state, row)| {
            let successors = transitions.successors(row).into_iter();
            successors.map(move |(letter, image)| (Role::Row(state, letter), image))
        });
        std::iter::once((Role::Initial, self.initial_vector())).chain(rows)
    }

    fn assemble(
        &self,
        base: &[Vector],
        coordinates: impl Iterator<Item = (Role, Vector)>,
        resources: &Resources,
    ) -> Result<Self> {
        let mut builder = Builder::over(self.field, &self.alphabet, resources)?;
        let accepting = self.final_vector();
        for (state, row) in (0..).zip(base) {
            builder.add_final(state, row.dot(&accepting))?;
        }
        for (role, vector) in coordinates {
            vector
                .weights()
                .try_for_each(|(target, weight)| match role {
                    Role::Initial => builder.add_initial(target, weight),
                    Role::Row(source, letter) => builder.add_edge(source, letter, target, weight),
                })?;
        }
        Ok(builder.build())
    }
}

/// Which part of a conjugate a vector becomes.
#[derive(Clone, Copy)]
enum Role {
    Initial,
    Row(u32, Letter),
}
