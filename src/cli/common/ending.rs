//! Makes the next stage of a pipeline fail if this one does.
//!
//! HOA and systems have no mark for the end of a list, so a list that stops after an item looks
//! complete. A stage that fails therefore appends something that no reader takes. One that is
//! killed cannot, so the last bytes are also held back until more follow or the stage succeeds.
//! A stage that reads a pipe holds nothing back, since its answer may be needed before more comes.

use std::io::{self, Write};

use iba::plumbing::FAILED_STAGE;

use super::files;

/// Enough to cut into the last word of a line.
const HELD_BYTES: usize = 2;

/// An output that looks complete only after [`finish`](Self::finish).
pub struct Unfinished<W> {
    out: W,
    held: Vec<u8>,
    has_begun: bool,
}

impl<W: Write> Unfinished<W> {
    pub fn new(out: W) -> Self {
        Self {
            out,
            held: Vec::new(),
            has_begun: false,
        }
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.out.write_all(&self.held)
    }

    /// Ends the output so that every reader refuses it, as they all do an empty one.
    pub fn fail(mut self, is_text: bool) {
        if self.has_begun {
            // The comma and the number of words keep it from being a line of BA or AT&T text.
            let line = format!("\n{FAILED_STAGE} the stage that wrote this failed, so it stops\n");
            self.held
                .extend(if is_text { line.as_bytes() } else { b"\0" });
            let _ = self.finish();
        }
    }
}

impl<W: Write> Write for Unfinished<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if bytes.is_empty() {
            return Ok(0);
        }
        self.has_begun = true;
        let keep = if files::reads_a_pipe() { 0 } else { HELD_BYTES };
        let (now, later) = bytes.split_at(bytes.len().saturating_sub(keep));
        if !now.is_empty() {
            self.out.write_all(&std::mem::take(&mut self.held))?;
            self.out.write_all(now)?;
        }
        self.held.extend(later);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
