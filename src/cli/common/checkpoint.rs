//! The flags that let a killed run continue.

use std::path::{Path, PathBuf};
use std::time::Duration;

use iba::{Error, Result};

// `--resume`, `--checkpoint` and `--checkpoint-every`.
#[derive(clap::Args)]
pub struct CheckpointArgs {
    /// Continue from the checkpoint of a run that was killed, if it left one
    #[arg(long, help_heading = "Long runs")]
    pub resume: bool,
    /// Folder for checkpoints, removed on success [default: the output's path plus .checkpoint]
    #[arg(long, value_name = "DIR", help_heading = "Long runs")]
    checkpoint: Option<PathBuf>,
    /// Time between checkpoints; longer if they would take over a tenth of the run
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = parse_seconds,
          help_heading = "Long runs")]
    pub(super) checkpoint_every: Duration,
}

impl CheckpointArgs {
    /// Whether the user asked for checkpoints by name.
    pub fn is_requested(&self) -> bool {
        self.resume || self.checkpoint.is_some()
    }

    /// Where checkpoints go, if anywhere. The default folder is named after the file `beside`.
    pub(super) fn folder(&self, beside: Option<&Path>) -> Result<Option<PathBuf>> {
        let folder = match (&self.checkpoint, beside) {
            (Some(folder), _) => folder.clone(),
            // The output cannot be made either, and says why.
            (None, Some(file)) if super::output::missing_folder(file).is_some() => return Ok(None),
            (None, Some(file)) => {
                let mut name = file.as_os_str().to_owned();
                name.push(".checkpoint");
                name.into()
            }
            (None, None) if self.resume => {
                let cause =
                    "--resume needs --checkpoint DIR, or a file beside which checkpoints are kept";
                return Err(Error::Invalid(cause.into()));
            }
            (None, None) => return Ok(None),
        };
        if folder.exists() && !folder.is_dir() {
            let folder = folder.display();
            let cause = format!("{folder} is needed for checkpoints but is not a folder");
            return Err(Error::Invalid(cause));
        }
        Ok(Some(folder))
    }
}

fn parse_seconds(text: &str) -> Result<Duration, String> {
    match text.parse() {
        Ok(seconds) if (0.0..=1e9).contains(&seconds) => Ok(Duration::from_secs_f64(seconds)),
        _ => Err("expected a number of seconds such as 600 or 0.5".into()),
    }
}
