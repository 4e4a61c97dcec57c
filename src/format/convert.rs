//! Writes whatever an input holds in another format.
//!
//! ```
//! use iba::format::convert::{Format, convert};
//! use iba::{Resources, input::Input};
//!
//! let (input, mut drawing) = (Input::from_bytes("loop.ba", "a,p->p\n")?, Vec::new());
//! convert(input, Format::Dot, &mut drawing, &Resources::default())?;
//! assert!(drawing.starts_with(b"digraph"));
//! # Ok::<(), iba::Error>(())
//! ```

use std::io::Write;

use super::{finite, omega, stream, system};
use crate::input::Input;
use crate::{Error, Resources, Result};

/// A format that [`convert`] writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// HOA v1, for automata on infinite words whose weights are all 1.
    Hoa,
    /// The text form of weighted automata on infinite words.
    Weighted,
    /// Graphviz, for automata on finite or infinite words.
    Dot,
    /// The binary format of automata on infinite words.
    Stream,
    /// Matrix Market, for linear systems.
    MatrixMarket,
}

/// Converts each automaton of `input`, or its linear system. Fails if `format` cannot hold it.
pub fn convert(
    input: Input,
    format: Format,
    out: &mut dyn Write,
    resources: &Resources,
) -> Result<()> {
    let write = match format {
        Format::MatrixMarket => return export_system(input, out, resources),
        Format::Dot if finite::is_finite(input.head()) => {
            return finite::write_dot(&finite::read(input, resources)?, out);
        }
        Format::Stream => {
            let mut automata = omega::read_automata(input, resources)?;
            let mut writer = stream::Writer::new(out, resources)?;
            automata.try_for_each(|automaton| writer.write(&automaton?))?;
            return writer.finish();
        }
        Format::Hoa => omega::write_hoa,
        Format::Weighted => omega::write_weighted,
        Format::Dot => omega::write_dot,
    };
    omega::read_automata(input, resources)?.try_for_each(|automaton| write(&automaton?, out))
}

fn export_system(input: Input, out: &mut dyn Write, resources: &Resources) -> Result<()> {
    let name = input.name().to_owned();
    if !input.head().is_empty() && !system::is_system(input.head()) {
        let cause = "only a linear system converts to Matrix Market; `iba product` writes one";
        return Err(Error::in_file(&name, cause));
    }
    let systems: Vec<_> = system::read(input, resources)?
        .take(2)
        .collect::<Result<_>>()?;
    match &systems[..] {
        [only] => system::write_matrix_market(out, only, resources),
        _ => Err(Error::in_file(
            &name,
            "a Matrix Market file holds one system, and there are several",
        )),
    }
}
