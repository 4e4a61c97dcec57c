//! The flags that say what a run may use.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;

use iba::{Observer, Resources, Result};

use super::progress::Reporter;
use super::signals;

/// A smaller budget without a unit is probably a slip.
const PLAUSIBLE_BYTES: usize = 1 << 20;

#[derive(Clone, Copy)]
struct MemorySize {
    bytes: usize,
    has_unit: bool,
}

// `--memory`, `--scratch`, `--threads` and `--quiet`.
#[derive(clap::Args, Default)]
pub struct ResourceArgs {
    /// Memory budget of each process, like 256M or 4G; the rest goes to scratch files [default: half of what the
    /// machine or container allows]
    #[arg(long, value_name = "SIZE", value_parser = parse_size, help_heading = "Resources")]
    memory: Option<MemorySize>,
    /// Folder for scratch files [default: the first of $TMPDIR, /var/tmp and . that is on a disk]
    #[arg(long, value_name = "DIR", help_heading = "Resources")]
    scratch: Option<PathBuf>,
    /// Threads to use; results never depend on it [default: all cores]
    #[arg(long, value_name = "N", value_parser = parse_threads, help_heading = "Resources")]
    threads: Option<NonZeroUsize>,
    /// Report no progress; warnings and errors still appear
    #[arg(short, long, help_heading = "Resources")]
    quiet: bool,
}

impl ResourceArgs {
    pub fn resources(&self) -> Result<Resources> {
        signals::survive_file_size_limit();
        let reporter = Arc::new(Reporter::new(self.quiet));
        let mut resources = Resources::default()
            .with_typed_errors()
            .with_observer(reporter.clone());
        if let Some(MemorySize { bytes, has_unit }) = self.memory {
            if !has_unit && bytes < PLAUSIBLE_BYTES {
                let unit = if bytes <= 64 { "G" } else { "M" };
                reporter.warning(&format!(
                    "--memory {bytes} is {bytes} bytes; did you mean {bytes}{unit}?"
                ));
            }
            resources = resources.with_memory(bytes);
        }
        if let Some(threads) = self.threads {
            resources = resources.with_threads(threads.get());
        }
        if has_low_thresholds() {
            resources = resources.with_low_thresholds();
        }
        if let Some(folder) = &self.scratch {
            if !folder.is_dir() {
                reporter.warning(&format!(
                    "--scratch {} is not a folder; the run will fail if it outgrows its memory",
                    folder.display()
                ));
            }
            resources = resources.with_scratch(folder);
        }
        iba::plumbing::bound_resident_set(self.memory.map(|size| size.bytes));
        Ok(resources)
    }
}

/// Whether the code for large inputs is to run on small ones too.
pub fn has_low_thresholds() -> bool {
    std::env::var_os("IBA_LOW_THRESHOLDS").is_some_and(|value| value == "1")
}

fn parse_threads(text: &str) -> Result<NonZeroUsize, &'static str> {
    text.parse()
        .map_err(|_| "expected a number from 1 up; to use all cores, leave out --threads")
}

/// Reads a number of bytes with an optional K, M, G or T, which are powers of 1024.
fn parse_size(text: &str) -> Result<MemorySize, String> {
    let lower = text.trim().to_ascii_lowercase();
    let (number, unit) = lower.split_at(lower.find(char::is_alphabetic).unwrap_or(lower.len()));
    let shift = match unit {
        "" | "b" => Some(0),
        "k" | "kb" | "kib" => Some(10),
        "m" | "mb" | "mib" => Some(20),
        "g" | "gb" | "gib" => Some(30),
        "t" | "tb" | "tib" => Some(40),
        _ => None,
    };
    let bytes = (number.trim_end().parse::<f64>().ok().zip(shift))
        .map(|(number, shift)| number * (1u64 << shift) as f64);
    match bytes {
        Some(bytes) if (1.0..isize::MAX as f64).contains(&bytes) => Ok(MemorySize {
            bytes: bytes as usize,
            has_unit: !unit.is_empty(),
        }),
        _ => Err("expected a positive size such as 256M or 4G".into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_powers_of_1024() {
        let parse_size = |text| parse_size(text).map(|size| size.bytes);
        assert_eq!(parse_size("256M"), Ok(256 << 20));
        assert_eq!(parse_size("1.5 GiB"), Ok(3 << 29));
        assert_eq!(parse_size("4096"), Ok(4096));
        for bad in ["", "0", "-1G", "M", "12Q", "1e3", "nan", "99999999999T"] {
            assert!(parse_size(bad).is_err(), "{bad}");
        }
    }
}
