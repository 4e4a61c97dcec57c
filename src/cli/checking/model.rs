//! The flags that say how a model or a chain file is read.

use std::path::{Path, PathBuf};

use iba::format::chain::ReadOptions;
use iba::input::Input;
use iba::verify::{Constants, Model};
use iba::{Error, Resources, Result};

use crate::cli::common;

#[derive(clap::Args)]
pub struct ModelArgs {
    /// Values for open constants, as in N=16,p=0.5; LOW:HIGH and LOW:STEP:HIGH sweep
    #[arg(long = "const", value_name = "NAME=VALUE,…", help_heading = "Model")]
    constants: Vec<String>,
    /// The labels of a .tra chain [default: the .lab file beside it]
    #[arg(long, value_name = "PATH", help_heading = "Model")]
    labels: Option<PathBuf>,
    /// The variables of a .tra chain [default: the .sta file beside it]
    #[arg(long, value_name = "PATH", help_heading = "Model")]
    variables: Option<PathBuf>,
    /// Rewards of a .tra chain; may be repeated [default: the .srew and .trew files beside it]
    #[arg(long, value_name = "PATH", help_heading = "Model")]
    rewards: Vec<PathBuf>,
    /// A .tra file that does not say what it holds has the rates of a CTMC
    #[arg(long, help_heading = "Model")]
    ctmc: bool,
    /// A deadlock of a source earns no state reward, as in Storm [default: it does, as in PRISM]
    #[arg(long, help_heading = "Model")]
    no_deadlock_rewards: bool,
}

impl ModelArgs {
    /// Fails if a flag is given, though the input is no model.
    pub fn refuse_for(&self, input: &Input) -> Result<()> {
        let is_switched = self.ctmc || self.no_deadlock_rewards;
        if self.constants.is_empty() && self.files().next().is_none() && !is_switched {
            return Ok(());
        }
        Err(Error::Invalid(format!(
            "{} is no model or chain, so flags such as --const and --labels do not apply",
            input.name()
        )))
    }

    pub fn constants(&self) -> Result<Constants> {
        self.constants.join(",").parse()
    }

    /// The inputs that the flags name, and what each is.
    pub fn files(&self) -> impl Iterator<Item = (&'static str, &PathBuf)> {
        (self.labels.iter().map(|path| ("its labels", path)))
            .chain(self.variables.iter().map(|path| ("its variables", path)))
            .chain(self.rewards.iter().map(|path| ("its rewards", path)))
    }

    /// Reads `input`, which was opened from `path`. It needs no initial state if `start_given`.
    pub fn read(
        &self,
        input: Input,
        path: Option<&PathBuf>,
        start_given: bool,
        resources: &Resources,
    ) -> Result<Model> {
        self.files()
            .try_for_each(|(_, file)| common::protect(file))?;
        let mut options = ReadOptions::default();
        (options.labels, options.variables) = (self.labels.clone(), self.variables.clone());
        (options.rewards, options.rates) = (self.rewards.clone(), self.ctmc);
        options.start_given = start_given;
        let constants = self.constants()?;
        let path = path
            .map(PathBuf::as_path)
            .filter(|&path| path != Path::new("-"));
        let mut model = Model::read(input, path, &options, resources)?;
        if self.no_deadlock_rewards && !model.is_source() {
            return Err(Error::Invalid(
                "--no-deadlock-rewards needs a model's source; a chain file has its own rewards"
                    .into(),
            ));
        }
        model.set_deadlock_rewards(!self.no_deadlock_rewards);
        model.set_constants(constants);
        Ok(model)
    }

    /// Keeps the output off the files that were found beside a chain file.
    pub fn protect_companions(model: &Model) -> Result<()> {
        (model.companions().iter()).try_for_each(|file| common::protect(file))
    }
}
