//! Writes chains. Every number is exact, and the memory needed does not grow with the chain.

mod dot;
mod drn;
mod explicit;
mod save;
mod spelling;
mod umb;

use std::io::{self, Write};

use super::text::quote;
use crate::chain::{Chain, ChainState, Rewards};
use crate::store::Meter;
use crate::{Error, Resources, Result};
pub use save::explicit_paths;
pub use save::save_explicit;

/// A format in which [`write_chain`] writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ChainFormat {
    /// The unified Markov binary format, not compressed.
    Umb,
    /// Storm's direct encoding. It has no labels that no state carries, and variables only as
    /// comments.
    Drn,
    /// PRISM's explicit files as the sections of one text, which it calls `.pexp`.
    /// [`save_explicit`] writes them apart.
    Tra,
    /// A Graphviz drawing.
    Dot,
}

/// Writes a chain with its labels, variables and rewards, and a CTMC with its rates. A name that
/// the format cannot hold is an error before anything is written.
pub fn write_chain(
    chain: &Chain,
    format: ChainFormat,
    out: &mut dyn Write,
    resources: &Resources,
) -> Result<()> {
    let mut sink = Sink::new(out, resources);
    match format {
        ChainFormat::Umb => umb::write(chain, &mut sink)?,
        ChainFormat::Drn => drn::write(chain, &mut sink)?,
        ChainFormat::Tra => explicit::write_combined(chain, &mut sink)?,
        ChainFormat::Dot => dot::write(chain, &mut sink)?,
    }
    sink.finish()
}

/// A buffer in front of an output, which counts the work.
struct Sink<'a> {
    out: &'a mut dyn Write,
    buffer: Vec<u8>,
    meter: Meter,
}

impl<'a> Sink<'a> {
    const CAPACITY: usize = 64 << 10;

    fn new(out: &'a mut dyn Write, resources: &Resources) -> Self {
        let meter = resources.meter("write", "bytes");
        Self {
            out,
            buffer: Vec::with_capacity(Self::CAPACITY),
            meter,
        }
    }

    #[inline]
    fn put(&mut self, bytes: impl AsRef<[u8]>) -> Result<&mut Self> {
        self.buffer.extend_from_slice(bytes.as_ref());
        if self.buffer.len() >= Self::CAPACITY {
            self.drain()?;
        }
        Ok(self)
    }

    /// Writes an integer several times as fast as `write!` does.
    #[inline]
    fn integer(&mut self, value: impl Into<i64>) -> Result<&mut Self> {
        let value = value.into();
        let (mut digits, mut start, mut rest) = ([b'-'; 20], 20, value.unsigned_abs());
        while start == digits.len() || rest > 0 {
            start -= 1;
            (digits[start], rest) = (b'0' + (rest % 10) as u8, rest / 10);
        }
        self.put(&digits[start - usize::from(value < 0)..])
    }

    #[cold]
    fn drain(&mut self) -> Result<()> {
        self.out.write_all(&self.buffer).map_err(Error::output)?;
        self.meter.tick(self.buffer.len())?;
        self.buffer.clear();
        Ok(())
    }

    fn finish(mut self) -> Result<()> {
        self.drain()?;
        io::Write::flush(self.out).map_err(Error::output)
    }
}

fn states(chain: &Chain) -> impl Iterator<Item = ChainState> + Clone + use<> {
    (0..chain.states() as u32).map(ChainState)
}

/// The reward structures whose numbers are known.
fn structures(chain: &Chain) -> Vec<&Rewards> {
    let all = chain.annotations.rewards.iter();
    all.filter(|rewards| !rewards.unread).collect()
}

/// The name of each label with its states.
struct Labelling<'a>(Vec<(&'a str, &'a [u64])>);

impl<'a> Labelling<'a> {
    fn new(chain: &'a Chain) -> Self {
        Self(
            chain
                .labels()
                .filter_map(|name| Some((name, chain.label(name)?)))
                .collect(),
        )
    }

    /// The positions and names of the labels of `state`.
    #[inline]
    fn of(&self, ChainState(state): ChainState) -> impl Iterator<Item = (u32, &'a str)> {
        let carries = move |bits: &[u64]| bits[state as usize / 64] >> (state % 64) & 1 == 1;
        let all = (0..).zip(&self.0);
        all.filter_map(move |(index, &(name, bits))| carries(bits).then_some((index, name)))
    }
}

/// Refuses an empty name, and one with a control character or any of `banned`, which a text
/// `format` would read as something else. `what` says what it names.
fn check_name(name: &str, banned: &str, what: &str, format: &str) -> Result<()> {
    if name.is_empty() || name.contains(|c: char| c.is_control() || banned.contains(c)) {
        let name = quote(name);
        let cause = format!("{format} cannot hold the name {name} of a {what}; UMB can");
        return Err(Error::Invalid(cause));
    }
    Ok(())
}
