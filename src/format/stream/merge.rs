//! Joining shards.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::decoder::{Decoder, Part};
use super::{Slice, Writer};
use crate::automaton::row::{CodedEdges, Kinds};
use crate::automaton::{Header, code};
use crate::input::Input;
use crate::store::Array;
use crate::{Error, Resources, Result};

/// How many missing shards a message lists.
const MAX_LISTED: usize = 10;

/// One shard of one automaton, verified.
struct Piece {
    file: String,
    slice: Slice,
    part: Part,
    rows: Array<u8>,
}

/// Joins shards into the stream that an enumeration without shards would have written.
///
/// The shards may come in any order, and several may be in one input. Before anything is written,
/// all are verified and checked to be of one job, complete and not repeated. Files are used in
/// place; what comes through a pipe is stored within the budget.
pub fn merge(
    inputs: impl IntoIterator<Item = Result<Input>>,
    writer: &mut Writer<'_>,
    resources: &Resources,
) -> Result<()> {
    let mut automata = BTreeMap::<u64, Vec<Piece>>::new();
    for input in inputs {
        let input = input?;
        let file = input.name().to_owned();
        let mut decoder = Decoder::open(input, resources)?;
        while let Some(mut part) = decoder.begin()? {
            let slice = part.slice.ok_or_else(|| {
                let cause = "this is a whole automaton, not a shard of one";
                Error::in_file(&file, cause)
            })?;
            let pieces = automata.entry(slice.position).or_default();
            if let Some(first) = pieces.first() {
                first.admit(&file, slice, &part.header)?;
                // With one alphabet, equal guards of different shards have equal ids.
                part.header = first.part.header.clone();
            }
            pieces.push(Piece::read(&mut decoder, &file, slice, part, resources)?);
        }
    }
    if automata.is_empty() || !automata.keys().copied().eq(0..automata.len() as u64) {
        let cause = "all shards of an automaton are missing";
        return Err(Error::Invalid(cause.into()));
    }
    automata.values_mut().try_for_each(|all| arrange(all))?;
    automata.values().try_for_each(|all| join(all, writer))
}

impl Piece {
    fn read(
        decoder: &mut Decoder,
        file: &str,
        slice: Slice,
        mut part: Part,
        resources: &Resources,
    ) -> Result<Self> {
        let mut rows = Array::sequential(resources);
        while decoder.seek_rows(&mut part)? {
            decoder.take_rows(&mut part, |_| Ok(()))?;
            decoder.keep(&mut rows)?;
        }
        Ok(Self {
            file: file.to_owned(),
            slice,
            part,
            rows,
        })
    }

    /// Fails unless another shard is of the same job as this one.
    fn admit(&self, file: &str, other: Slice, header: &Header) -> Result<()> {
        let (mut ours, mut theirs) = (Vec::new(), Vec::new());
        code::put_header(&mut ours, &self.part.header)?;
        code::put_header(&mut theirs, header)?;
        let Slice { job, states, .. } = self.slice;
        let cause = if (job, states, ours) != (other.job, other.states, theirs) {
            "was made from another automaton, with another K or by another version than"
        } else if other.count != self.slice.count {
            "belongs to a split into another number of shards than"
        } else {
            return Ok(());
        };
        let cause = format!("this shard {cause} {}", self.file);
        Err(Error::in_file(file, cause))
    }
}

/// Sorts the shards of one automaton, of which there is at least one, and checks that each is
/// there once.
fn arrange(pieces: &mut [Piece]) -> Result<()> {
    pieces.sort_by_key(|piece| piece.slice.number);
    for (earlier, piece) in pieces.iter().tuple_windows() {
        if earlier.slice == piece.slice {
            let (shard, first) = (piece.slice.shard(), &earlier.file);
            let cause = format!("shard {shard} is given twice; the other is in {first}");
            return Err(Error::in_file(&piece.file, cause));
        }
    }
    let count = pieces[0].slice.count;
    let absent = |number: &u64| (pieces.binary_search_by_key(number, |p| p.slice.number)).is_err();
    let listed = (1..=count).filter(absent).take(MAX_LISTED).join(", ");
    match count - pieces.len() as u64 {
        0 => Ok(()),
        1 => Err(Error::Invalid(format!("shard {listed}/{count} is missing"))),
        missing => Err(Error::Invalid(format!(
            "{missing} of {count} shards are missing, among them {listed}"
        ))),
    }
}

fn join(pieces: &[Piece], writer: &mut Writer<'_>) -> Result<()> {
    let first = &pieces[0].part;
    let initial = first.initial.iter().map(|(state, weight)| (*state, weight));
    let mut out = writer.begin(&first.header, None, initial)?;
    let (mut kinds, mut edges) = (Kinds::default(), Vec::new());
    for piece in pieces {
        let mut translation = vec![None; piece.part.kinds.len()];
        let mut rest = Some(&piece.rows[..]);
        while let Some(row) = rest.and_then(|bytes| CodedEdges::parse(bytes, out.next_state())) {
            let name = row.name;
            edges.clear();
            rest = row.finish(|kind, target| {
                let intern = || kinds.intern(piece.part.kinds[kind].clone());
                edges.push((*translation[kind].get_or_insert_with(intern), target));
                Some(())
            });
            out.push_state(name, edges.iter().copied(), &kinds.list)?;
        }
    }
    let edges = pieces.iter().map(|piece| piece.part.edges()).sum();
    out.finish(edges, &kinds.list)
}
