//! Complement, intersection and union of image-binary automata: 1 - A, AB and A + B - AB.
//!
//! All three are signed sums of Hadamard products. A state is a byte that says which operands its
//! product has, followed by their states; an absent operand stands for the automaton of all words.

use super::Unambiguous;
use super::embedding::{Translator, merge};
use crate::automaton::{
    Acceptance, Alphabet, Automaton, Capabilities, Edge, Edges, Guard, Header, Marks, Semantics,
};
use crate::number::varint;
use crate::{Error, Result, Weight};

const NEITHER: u8 = 0;
const FIRST: u8 = 1;
const SECOND: u8 = 2;
const BOTH: u8 = FIRST | SECOND;

/// A Boolean combination of image-binary automata, built on demand.
///
/// For operands of m and n states, `not` has m + 1 states, `and` at most mn and `or` at most
/// mn + m + n. The operands keep separate acceptance marks, so the accepting runs of a product
/// are exactly the pairs of accepting runs, and loops keep weight 1. Propositions are matched by
/// name; the result's alphabet is exclusive if all operands' are.
///
/// The constructors refuse a [`Nondeterministic`](Semantics::Nondeterministic) operand. The result
/// is [`Weighted`](Semantics::Weighted) if an operand is.
pub struct Combination {
    header: Header,
    /// The products that are added up, with their signs.
    terms: &'static [(u8, i64)],
    first: CombinedAutomaton,
    second: Option<CombinedAutomaton>,
}

struct CombinedAutomaton {
    automaton: Box<dyn Automaton>,
    /// To the combination's alphabet and back, unless that is the operand's own.
    translators: Option<[Translator; 2]>,
    /// The marks that must recur; they become the marks from `offset` on.
    required: Vec<u32>,
    offset: u32,
    raw: Edges,
    /// The edges last asked for, with the combination's guards and marks.
    edges: Edges,
}

impl Combination {
    /// The automaton that gives each word 1 minus its weight in `automaton`.
    pub fn not(automaton: impl Automaton + 'static) -> Result<Self> {
        let source = automaton.header().clone();
        let first = CombinedAutomaton::new(Box::new(automaton), None, 0)?;
        let acceptance = Acceptance::generalised_buchi(first.end());
        let mut header = Header::new(source.alphabet, acceptance, signed(&[source.semantics]));
        header.names = source.names;
        Ok(Self {
            header,
            terms: &[(NEITHER, 1), (FIRST, -1)],
            first,
            second: None,
        })
    }

    /// The automaton that gives each word the product of its two weights.
    pub fn and(first: impl Automaton + 'static, second: impl Automaton + 'static) -> Result<Self> {
        Self::binary(Box::new(first), Box::new(second), &[(BOTH, 1)])
    }

    /// The automaton that gives each word the sum of its two weights minus their product.
    pub fn or(first: impl Automaton + 'static, second: impl Automaton + 'static) -> Result<Self> {
        Self::binary(
            Box::new(first),
            Box::new(second),
            &[(FIRST, 1), (SECOND, 1), (BOTH, -1)],
        )
    }

    fn binary(
        first: Box<dyn Automaton>,
        second: Box<dyn Automaton>,
        terms: &'static [(u8, i64)],
    ) -> Result<Self> {
        let alphabet = merge(&first.header().alphabet, &second.header().alphabet)?;
        let semantics = signed(&[first.header().semantics, second.header().semantics]);
        let first = CombinedAutomaton::new(first, Some(&alphabet), 0)?;
        let second = CombinedAutomaton::new(second, Some(&alphabet), first.end())?;
        if second.end() > Marks::LIMIT {
            let what = "acceptance sets in both operands together";
            return Err(Error::too_many(what, Marks::LIMIT.into()).released());
        }
        let header = Header::new(
            alphabet,
            Acceptance::generalised_buchi(second.end()),
            semantics,
        );
        Ok(Self {
            header,
            terms,
            first,
            second: Some(second),
        })
    }

    /// Appends the products of the edges that the operands hold, times `sign`.
    fn multiply(&self, term: u8, sign: i64, within: Guard, out: &mut Edges) -> Result<()> {
        let (alphabet, sign) = (&self.header.alphabet, Weight::from(sign));
        let mut emit = |guard, marks, weight: &Weight, first: &[u8], second: &[u8]| {
            if alphabet.meet(guard, within)? {
                out.push_with(guard, marks, weight * &sign, |bytes| {
                    encode(term, first, second, bytes)
                });
            }
            Ok(())
        };
        for left in self.first.edges.iter() {
            let Some(second) = &self.second else {
                emit(left.guard, left.marks, left.weight, left.target, &[])?;
                continue;
            };
            second.edges.iter().try_for_each(|right| {
                let (guard, marks) = (
                    alphabet.and(left.guard, right.guard)?,
                    left.marks | right.marks,
                );
                emit(
                    guard,
                    marks,
                    &(left.weight * right.weight),
                    left.target,
                    right.target,
                )
            })?;
        }
        Ok(())
    }

    /// The operands, each with its bit.
    fn operands(&mut self) -> impl Iterator<Item = (&mut CombinedAutomaton, u8)> {
        std::iter::once(&mut self.first)
            .chain(&mut self.second)
            .zip([FIRST, SECOND])
    }
}

/// What is known of a signed sum of products of such operands.
fn signed(operands: &[Semantics]) -> Semantics {
    match operands.contains(&Semantics::Weighted) {
        true => Semantics::Weighted,
        false => Semantics::ImageBinary,
    }
}

fn encode(term: u8, first: &[u8], second: &[u8], out: &mut Vec<u8>) {
    out.push(term);
    if term == BOTH {
        varint::push(out, first.len() as u64);
    }
    out.extend_from_slice(first);
    out.extend_from_slice(second);
}

fn decode(state: &[u8]) -> Option<(u8, [&[u8]; 2])> {
    let (&term, mut rest) = state.split_first()?;
    let length = match term {
        BOTH => varint::take(&mut rest)?.try_into().ok()?,
        FIRST => rest.len(),
        _ => 0,
    };
    Some((term, rest.split_at_checked(length)?.into()))
}

impl Automaton for Combination {
    fn header(&self) -> &Header {
        &self.header
    }

    fn initial(&mut self, out: &mut Edges) -> Result<()> {
        for &(term, sign) in self.terms {
            for (operand, bit) in self.operands() {
                operand.edges.clear();
                match term & bit {
                    0 => operand.edges.push_initial(Weight::ONE, &[]),
                    _ => operand.automaton.initial(&mut operand.edges)?,
                }
            }
            self.multiply(term, sign, Guard::TRUE, out)?;
        }
        Ok(())
    }

    fn edges(&mut self, state: &[u8], within: Guard, out: &mut Edges) -> Result<()> {
        let (term, states) = decode(state)
            .ok_or_else(|| Error::Invalid("the automaton has no such state".into()))?;
        for ((operand, bit), state) in self.operands().zip(states) {
            operand.edges.clear();
            match term & bit {
                0 => operand
                    .edges
                    .push(Guard::TRUE, operand.renumber(Marks(!0)), Weight::ONE, &[]),
                _ => operand.step(state, within)?,
            }
        }
        self.multiply(term, 1, within, out)
    }

    fn name(&mut self, state: &[u8], out: &mut Vec<u8>) {
        if let (Some((FIRST, [inner, _])), None) = (decode(state), &self.second) {
            self.first.automaton.name(inner, out);
        }
    }

    fn capabilities(&self) -> Capabilities {
        let operands = std::iter::once(&self.first).chain(&self.second);
        (operands.map(|operand| operand.automaton.capabilities()))
            .fold(Capabilities::FORKS, Capabilities::shared_with)
    }

    fn fork(&self) -> Option<Box<dyn Automaton>> {
        let second = match &self.second {
            Some(second) => Some(second.fork()?),
            None => None,
        };
        Some(Box::new(Self {
            header: self.header.clone(),
            terms: self.terms,
            first: self.first.fork()?,
            second,
        }))
    }
}

impl CombinedAutomaton {
    fn new(automaton: Box<dyn Automaton>, merged: Option<&Alphabet>, offset: u32) -> Result<Self> {
        let automaton = match automaton.header().semantics {
            Semantics::ImageBinary | Semantics::Weighted => automaton,
            Semantics::Unambiguous => Box::new(Unambiguous::assume(automaton)?),
            Semantics::Nondeterministic => {
                return Err(Error::Invalid(
                    "a nondeterministic automaton must be disambiguated before a Boolean operation"
                        .into(),
                ));
            }
        };
        let header = automaton.header();
        let required = header.acceptance.required_marks().ok_or_else(|| {
            Error::Invalid("an image-binary automaton needs generalised Büchi acceptance".into())
        })?;
        let own = &header.alphabet;
        Ok(Self {
            translators: merged
                .map(|merged| [Translator::new(own, merged), Translator::new(merged, own)]),
            automaton,
            required: required.iter().collect(),
            offset,
            raw: Edges::default(),
            edges: Edges::default(),
        })
    }

    /// The first mark of the combination after this operand's.
    fn end(&self) -> u32 {
        self.offset + self.required.len() as u32
    }

    fn renumber(&self, marks: Marks) -> Marks {
        let met = (self.offset..)
            .zip(&self.required)
            .filter(|(_, mark)| marks.contains(**mark));
        met.fold(Marks::NONE, |all, (mark, _)| all | Marks::only(mark))
    }

    fn step(&mut self, state: &[u8], within: Guard) -> Result<()> {
        let within = match &mut self.translators {
            Some([_, back]) => back.translate(within)?,
            None => within,
        };
        self.raw.clear();
        self.automaton.edges(state, within, &mut self.raw)?;
        for Edge {
            guard,
            marks,
            weight,
            target,
        } in self.raw.iter()
        {
            let guard = match &mut self.translators {
                Some([forth, _]) => forth.translate(guard)?,
                None => guard,
            };
            self.edges
                .push(guard, self.renumber(marks), weight.clone(), target);
        }
        Ok(())
    }

    fn fork(&self) -> Option<Self> {
        Some(Self {
            automaton: self.automaton.fork()?,
            translators: self.translators.clone(),
            required: self.required.clone(),
            offset: self.offset,
            raw: Edges::default(),
            edges: Edges::default(),
        })
    }
}
