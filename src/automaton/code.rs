//! Headers, guards, kinds and weights as bytes, for streams and checkpoints.
//!
//! The bytes are those of bincode's standard configuration. They never depend on guard ids.
//! Decoding trusts nothing: it allocates only for what is there, and says what is wrong.

use bincode::de::BorrowDecoder;
use bincode::error::DecodeError;
use bincode::{BorrowDecode, Encode};
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed};
use rustc_hash::FxHashMap;

use super::row::Kind;
use super::{Acceptance, Alphabet, Decision, Guard, Header, Marks, Names, Semantics, StateId};
use crate::{Error, Result, Weight};

/// How deep an acceptance condition may be nested.
const MAX_DEPTH: usize = 2048;
/// The longest numerator or denominator of a fraction, whose reduction takes quadratic time.
const MAX_FRACTION_BYTES: usize = 1 << 16;

/// Appends the code of `value`.
pub(crate) fn put(out: &mut Vec<u8>, value: impl Encode) -> Result<()> {
    let written = bincode::encode_into_std_write(value, out, bincode::config::standard());
    written
        .map(drop)
        .map_err(|error| malformed(error.to_string()))
}

/// Takes a value off the front of `bytes`.
pub(crate) fn take<'a, T: BorrowDecode<'a, ()>>(bytes: &mut &'a [u8]) -> Result<T> {
    let decoded = bincode::borrow_decode_from_slice(bytes, bincode::config::standard());
    let (value, length) = decoded.map_err(|_| malformed("a record is malformed"))?;
    *bytes = &bytes[length..];
    Ok(value)
}

/// An error in bytes whose place the caller knows.
pub(crate) fn malformed(cause: impl Into<String>) -> Error {
    Error::Invalid(cause.into())
}

/// Coded as a `Vec`, but decoded without reserving the length that the bytes claim.
#[derive(Encode)]
struct List<T>(Vec<T>);

impl<'a, C, T: BorrowDecode<'a, C>> BorrowDecode<'a, C> for List<T> {
    fn borrow_decode<D: BorrowDecoder<'a, Context = C>>(from: &mut D) -> Result<Self, DecodeError> {
        let items = (0..u64::borrow_decode(from)?).map(|_| T::borrow_decode(from));
        items.collect::<Result<_, _>>().map(Self)
    }
}

#[derive(Encode, BorrowDecode)]
struct HeaderCode<'a> {
    propositions: List<&'a str>,
    exclusive: bool,
    /// In postfix order.
    acceptance: List<ConditionCode>,
    semantics: u8,
    title: Option<&'a str>,
    names: NamesCode<'a>,
}

#[derive(Encode, BorrowDecode)]
enum ConditionCode {
    Inf(u32),
    Fin(u32),
    All(u64),
    Any(u64),
}

#[derive(Encode, BorrowDecode)]
enum NamesCode<'a> {
    None,
    Text,
    Vectors(u32, List<&'a str>),
}

#[derive(Encode, BorrowDecode)]
enum WeightCode<'a> {
    Small(i64),
    Fraction(&'a [u8], &'a [u8]),
}

#[derive(Encode, BorrowDecode)]
enum GuardCode {
    /// 0 is every letter; defined guards count from 1.
    Known(u64),
    /// Proposition, low child and high child of each node.
    New(List<(u32, u32, u32)>),
}

pub(crate) fn put_header(out: &mut Vec<u8>, header: &Header) -> Result<()> {
    fn borrowed(strings: &[String]) -> List<&str> {
        List(strings.iter().map(String::as_str).collect())
    }
    let mut terms = Vec::new();
    flatten(&header.acceptance, 1, &mut terms)?;
    let code = HeaderCode {
        propositions: borrowed(header.alphabet.propositions()),
        exclusive: header.alphabet.is_exclusive(),
        acceptance: List(terms),
        semantics: match header.semantics {
            Semantics::Nondeterministic => 0,
            Semantics::Unambiguous => 1,
            Semantics::ImageBinary => 2,
            Semantics::Weighted => 3,
        },
        title: header.title.as_deref(),
        names: match &header.names {
            Names::None => NamesCode::None,
            Names::Text => NamesCode::Text,
            Names::Vectors { levels, states } => NamesCode::Vectors(*levels, borrowed(states)),
        },
    };
    put(out, code)
}

pub(crate) fn take_header(bytes: &mut &[u8]) -> Result<Header> {
    let code: HeaderCode = take(bytes)?;
    let alphabet = match code.exclusive {
        true => Alphabet::exclusive(code.propositions.0)?,
        false => Alphabet::new(code.propositions.0)?,
    };
    let acceptance = unflatten(code.acceptance.0)
        .ok_or_else(|| malformed("the acceptance condition is malformed"))?;
    let semantics = match code.semantics {
        0 => Semantics::Nondeterministic,
        1 => Semantics::Unambiguous,
        2 => Semantics::ImageBinary,
        3 => Semantics::Weighted,
        other => return Err(malformed(format!("there is no semantics {other}"))),
    };
    let mut header = Header::new(alphabet, acceptance, semantics);
    header.title = code.title.map(Into::into);
    header.names = match code.names {
        NamesCode::None => Names::None,
        NamesCode::Text => Names::Text,
        NamesCode::Vectors(0, _) => return Err(malformed("vectors have no levels")),
        NamesCode::Vectors(levels, states) => Names::Vectors {
            levels,
            states: states.0.into_iter().map(Into::into).collect(),
        },
    };
    Ok(header)
}

fn flatten(condition: &Acceptance, depth: usize, out: &mut Vec<ConditionCode>) -> Result<()> {
    if depth > MAX_DEPTH {
        let what = "levels of nesting in an acceptance condition";
        return Err(Error::too_many(what, MAX_DEPTH as u64).released());
    }
    let (term, parts) = match condition {
        Acceptance::Inf(mark) => (ConditionCode::Inf(*mark), &[][..]),
        Acceptance::Fin(mark) => (ConditionCode::Fin(*mark), &[][..]),
        Acceptance::All(parts) => (ConditionCode::All(parts.len() as u64), &parts[..]),
        Acceptance::Any(parts) => (ConditionCode::Any(parts.len() as u64), &parts[..]),
    };
    for part in parts {
        flatten(part, depth + 1, out)?;
    }
    out.push(term);
    Ok(())
}

fn unflatten(terms: Vec<ConditionCode>) -> Option<Acceptance> {
    let mut stack: Vec<(Acceptance, usize)> = Vec::new();
    for term in terms {
        let (count, join): (_, fn(_) -> _) = match term {
            ConditionCode::Inf(mark) | ConditionCode::Fin(mark) if mark >= Marks::LIMIT => {
                return None;
            }
            ConditionCode::Inf(mark) => {
                stack.push((Acceptance::Inf(mark), 1));
                continue;
            }
            ConditionCode::Fin(mark) => {
                stack.push((Acceptance::Fin(mark), 1));
                continue;
            }
            ConditionCode::All(count) => (count, Acceptance::All),
            ConditionCode::Any(count) => (count, Acceptance::Any),
        };
        let start = stack.len().checked_sub(count.try_into().ok()?)?;
        let (parts, depths): (Vec<_>, Vec<_>) = stack.drain(start..).unzip();
        let depth = depths.into_iter().max().unwrap_or(0) + 1;
        (depth <= MAX_DEPTH).then(|| stack.push((join(parts), depth)))?;
    }
    let (root, _) = stack.pop()?;
    stack.is_empty().then_some(root)
}

pub(crate) fn put_weight(out: &mut Vec<u8>, weight: &Weight) -> Result<()> {
    if let Some(small) = weight.to_i64() {
        return put(out, WeightCode::Small(small));
    }
    let value = weight.to_rational();
    let [numerator, denominator] = [value.numer(), value.denom()].map(BigInt::to_signed_bytes_le);
    if !value.is_integer() && numerator.len().max(denominator.len()) > MAX_FRACTION_BYTES {
        let what = "bytes in a fractional weight";
        return Err(Error::too_many(what, MAX_FRACTION_BYTES as u64).released());
    }
    put(out, WeightCode::Fraction(&numerator, &denominator))
}

/// Takes a weight that an automaton with this header may have.
pub(crate) fn take_weight(bytes: &mut &[u8], header: &Header) -> Result<Weight> {
    let weight: Weight = match take(bytes)? {
        WeightCode::Small(value) => value.into(),
        WeightCode::Fraction(above, below) => {
            let [numerator, denominator] = [above, below].map(BigInt::from_signed_bytes_le);
            if denominator.is_one() {
                numerator.into()
            } else if denominator.is_positive()
                && above.len().max(below.len()) <= MAX_FRACTION_BYTES
            {
                BigRational::new(numerator, denominator).into()
            } else {
                return Err(malformed("a fraction is malformed"));
            }
        }
    };
    if weight.is_zero() {
        return Err(malformed("a weight is 0"));
    }
    if !weight.is_one() && !header.semantics.is_weighted() {
        return Err(malformed(
            "an unweighted automaton has a weight other than 1",
        ));
    }
    Ok(weight)
}

/// Codes a sequence of kinds; each guard is spelt out where it is first used.
#[derive(Default)]
pub(crate) struct KindEncoder {
    guards: FxHashMap<Guard, u64>,
}

impl KindEncoder {
    pub(crate) fn put(&mut self, out: &mut Vec<u8>, kind: &Kind, header: &Header) -> Result<()> {
        let guard = match self.guards.get(&kind.guard) {
            Some(&id) => GuardCode::Known(id),
            None if kind.guard == Guard::TRUE => GuardCode::Known(0),
            None => {
                self.guards.insert(kind.guard, self.guards.len() as u64 + 1);
                let nodes = header.alphabet.decisions(kind.guard).into_iter();
                GuardCode::New(List(
                    nodes.map(|n| (n.proposition, n.low, n.high)).collect(),
                ))
            }
        };
        put(out, (guard, kind.marks.0))?;
        put_weight(out, &kind.weight)
    }
}

/// Reads what a [`KindEncoder`] wrote.
#[derive(Default)]
pub(crate) struct KindDecoder {
    guards: Vec<Guard>,
}

impl KindDecoder {
    pub(crate) fn take(&mut self, bytes: &mut &[u8], header: &Header) -> Result<Kind> {
        let (guard, marks) = take(bytes)?;
        let guard = match guard {
            GuardCode::Known(0) => Guard::TRUE,
            GuardCode::Known(id) => *usize::try_from(id - 1)
                .ok()
                .and_then(|index| self.guards.get(index))
                .ok_or_else(|| malformed(format!("guard {id} is not defined")))?,
            GuardCode::New(nodes) => {
                let decision = |(proposition, low, high)| Decision {
                    proposition,
                    low,
                    high,
                };
                let guard = header.alphabet.rebuild(nodes.0.into_iter().map(decision))?;
                if guard == Guard::FALSE {
                    return Err(malformed("a guard has no letter"));
                }
                self.guards.push(guard);
                guard
            }
        };
        Ok(Kind {
            guard,
            marks: Marks(marks),
            weight: take_weight(bytes, header)?,
        })
    }
}

/// Appends the number of initial states, each of them with its weight, and then the kinds.
pub(crate) fn put_definitions(
    out: &mut Vec<u8>,
    header: &Header,
    initial: &[(StateId, Weight)],
    kinds: &[Kind],
) -> Result<()> {
    put(out, initial.len() as u64)?;
    for (state, weight) in initial {
        put(out, state.0)?;
        put_weight(out, weight)?;
    }
    let mut encoder = KindEncoder::default();
    (kinds.iter()).try_for_each(|kind| encoder.put(out, kind, header))
}
