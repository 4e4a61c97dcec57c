//! A chain that has been read, and the parts of its files that wait until they are needed.
//!
//! Of variables and rewards only the names are read at first. So they cost little unless they are
//! used, and a fault in them concerns only whoever uses them.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use super::sniff::{self, Format};
use super::text::{self, Kind};
use super::{ReadOptions, drn, explicit, place, umb};
use crate::chain::{Chain, Rewards, Valuations};
use crate::expression::Variable;
use crate::input::{Input, is_tar};
use crate::{Error, Location, Resources, Result};

/// Reads a part of a chain's files. It may give an [`Error::Invalid`] for a fault in the main one.
pub(super) type Loader<T> = Box<dyn FnOnce(&Chain, &Resources) -> Result<T> + Send>;

/// What a format has besides transitions and labels.
#[derive(Default)]
pub(super) struct Extras {
    pub(super) valuations: Option<(Vec<Variable>, Loader<Valuations>)>,
    pub(super) rewards: Vec<(Option<String>, Loader<Rewards>)>,
    /// The other files that were opened.
    pub(super) paths: Vec<PathBuf>,
}

/// What is asked of a reader.
pub(super) struct Request<'a> {
    /// Where the chain is, unless it has no place that other files could be beside.
    pub(super) path: Option<&'a Path>,
    pub(super) options: &'a ReadOptions,
    pub(super) wants_extras: bool,
    pub(super) resources: &'a Resources,
}

impl<'a> Request<'a> {
    /// For transitions and labels alone.
    pub(super) fn bare(
        path: Option<&'a Path>,
        options: &'a ReadOptions,
        resources: &'a Resources,
    ) -> Self {
        let wants_extras = false;
        Self {
            path,
            options,
            wants_extras,
            resources,
        }
    }

    pub(super) fn whole(
        path: Option<&'a Path>,
        options: &'a ReadOptions,
        resources: &'a Resources,
    ) -> Self {
        Self {
            wants_extras: true,
            ..Self::bare(path, options, resources)
        }
    }

    /// Reads the file at the request's path.
    pub(super) fn open(&self) -> Result<ChainFile> {
        self.check_pipes()?;
        self.read_with_labels(Input::open(self.path.unwrap_or(Path::new("-")))?)
    }

    fn check_pipes(&self) -> Result<()> {
        let ReadOptions {
            labels,
            variables,
            rewards,
            ..
        } = self.options;
        let named = labels
            .iter()
            .chain(variables)
            .chain(rewards)
            .map(PathBuf::as_path);
        let cause = match named
            .chain(self.path)
            .filter(|&path| path == Path::new("-"))
            .count()
        {
            0 | 1 => return Ok(()),
            _ if variables.is_none() && rewards.is_empty() => {
                "the chain and its labels cannot both"
            }
            _ => "no two of a chain's files can",
        };
        Err(Error::Invalid(format!("{cause} come from standard input")))
    }

    fn read_with_labels(&self, input: Input) -> Result<ChainFile> {
        self.read(
            input,
            self.options.labels.as_ref().map(Input::open).transpose()?,
        )
    }

    pub(super) fn read(&self, input: Input, labels: Option<Input>) -> Result<ChainFile> {
        let name = input.name().to_owned();
        let read = self.read_any(input, labels);
        let (mut chain, extras) = read.map_err(|error| place(error, &name, None))?;
        let (variables, valuations) = extras.valuations.unzip();
        let mut rewards = Vec::new();
        for (name, loader) in extras.rewards {
            let unread = Rewards {
                name,
                unread: true,
                ..Rewards::default()
            };
            chain.annotations.rewards.push(unread);
            rewards.push(Deferred::Waiting(Mutex::new(loader)));
        }
        Ok(ChainFile {
            chain,
            name,
            variables: variables.unwrap_or_default(),
            valuations: valuations.map_or(Deferred::Done, |l| Deferred::Waiting(Mutex::new(l))),
            rewards,
            paths: extras.paths,
            resources: self.resources.clone(),
        })
    }

    fn read_any(&self, input: Input, labels: Option<Input>) -> Result<(Chain, Extras)> {
        if is_tar(input.head()) {
            self.refuse_companions("UMB", &labels)?;
            return umb::read(input, self);
        }
        sniff::refuse_binary(input.head())?;
        let exporter = drn::Exporter::of(input.head());
        let mut lines = input.into_lines(self.resources);
        match text::located(&mut lines, sniff::format)? {
            Format::Drn => {
                self.refuse_companions("DRN", &labels)?;
                drn::read(&mut lines, exporter, self)
            }
            Format::Tra(declared) => explicit::read(&mut lines, declared, labels, self),
        }
    }

    fn refuse_companions(&self, format: &str, labels: &Option<Input>) -> Result<()> {
        let what = match self.options {
            _ if labels.is_some() => "labels",
            ReadOptions {
                variables: Some(_), ..
            } => "variables",
            ReadOptions { rewards, .. } if !rewards.is_empty() => "rewards",
            _ => return Ok(()),
        };
        Err(self_contained(format, what))
    }

    /// Whether a file that declares this kind, or none, holds rates.
    pub(super) fn has_rates(&self, declared: Option<Kind>) -> Result<bool> {
        match declared {
            None => Ok(self.options.rates),
            Some(Kind::Ctmc) => Ok(true),
            Some(_) if !self.options.rates => Ok(false),
            Some(_) => Err(Error::Invalid(
                "the file declares probabilities, so it cannot be read as a CTMC".into(),
            )),
        }
    }
}

/// The error for naming a file of `what` that the chain's own file has.
pub(super) fn self_contained(format: &str, what: &str) -> Error {
    Error::Invalid(format!(
        "a {format} file carries its own {what}; only .tra files take a file of {what}"
    ))
}

/// The value, or `None` and a warning if the error is a fault of an input that `part` comes from.
pub(super) fn or_warn<T>(
    result: Result<T>,
    part: &str,
    resources: &Resources,
) -> Result<Option<T>> {
    match result {
        Err(error @ (Error::Input { .. } | Error::Io { .. })) => {
            resources.warn(&format!("{error}; {part} are left out"));
            Ok(None)
        }
        other => other.map(Some),
    }
}

enum Deferred<T> {
    /// The lock is never taken; it lets threads share the file.
    Waiting(Mutex<Loader<T>>),
    Failed(Location, String),
    Done,
}

impl<T> Deferred<T> {
    /// The part, unless it has been given before. After a failure, it fails again.
    fn load(&mut self, chain: &Chain, name: &str, resources: &Resources) -> Result<Option<T>> {
        let loaded = match std::mem::replace(self, Self::Done) {
            Self::Done => return Ok(None),
            Self::Failed(location, cause) => Err(Error::placed_at(location, cause)),
            Self::Waiting(loader) => {
                let loader = loader.into_inner().unwrap_or_else(PoisonError::into_inner);
                loader(chain, resources).map_err(|error| place(error, name, None))
            }
        };
        loaded.map(Some).inspect_err(|error| {
            *self = match error {
                Error::Input { location, cause } => {
                    Self::Failed((**location).clone(), cause.clone())
                }
                other => {
                    let whole = Location {
                        file: name.into(),
                        line: None,
                        column: None,
                    };
                    Self::Failed(whole, format!("an earlier reading failed: {other}"))
                }
            };
        })
    }
}

/// A chain with its transitions and labels, whose variables and rewards are loaded on request.
/// Taking the chain out frees what was held for that.
pub(crate) struct ChainFile {
    /// Lists every reward structure, at first as [unread](Rewards::unread).
    pub(crate) chain: Chain,
    name: String,
    variables: Vec<Variable>,
    valuations: Deferred<Valuations>,
    rewards: Vec<Deferred<Rewards>>,
    paths: Vec<PathBuf>,
    resources: Resources,
}

impl ChainFile {
    /// Reads `input`, and looks for the files that go with it beside `path`.
    pub(crate) fn read(
        input: Input,
        path: Option<&Path>,
        options: &ReadOptions,
        resources: &Resources,
    ) -> Result<Self> {
        let request = Request::whole(path, options, resources);
        request.check_pipes()?;
        request.read_with_labels(input)
    }

    /// The variables, with ranges that may be wider than those of the loaded valuations.
    pub(crate) fn variables(&self) -> &[Variable] {
        &self.variables
    }

    /// The files beside the chain's own that belong to it.
    pub(crate) fn paths(&self) -> &[PathBuf] {
        &self.paths
    }

    /// Gives the chain its valuations, if the files have any.
    pub(crate) fn load_valuations(&mut self) -> Result<()> {
        if let Some(all) = self
            .valuations
            .load(&self.chain, &self.name, &self.resources)?
        {
            self.chain.annotations.valuations = Some(all);
        }
        Ok(())
    }

    /// Gives one of the chain's reward structures its numbers.
    pub(crate) fn load_rewards(&mut self, index: usize) -> Result<()> {
        if let Some(loaded) = self.rewards[index].load(&self.chain, &self.name, &self.resources)? {
            let listed = &mut self.chain.annotations.rewards[index];
            *listed = Rewards {
                name: listed.name.take(),
                ..loaded
            };
        }
        Ok(())
    }

    /// Loads all that can be loaded, and warns of the rest.
    pub(crate) fn load_all(&mut self) -> Result<()> {
        or_warn(self.load_valuations(), "the variables", &self.resources)?;
        for index in 0..self.rewards.len() {
            or_warn(self.load_rewards(index), "these rewards", &self.resources)?;
        }
        Ok(())
    }
}
