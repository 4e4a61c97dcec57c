//! Where a model's chain comes from: a source, a file or the caller.

use std::io::{Cursor, Read};
use std::path::{Path, PathBuf};

use super::source::BoundSource;
use crate::chain::Chain;
use crate::check::Starts;
use crate::expression::Variable;
use crate::format::chain::{ChainFile, ReadOptions};
use crate::input::{Input, read_error};
use crate::language::{self, Scope, Subject};
use crate::model::{Demand, Network};
use crate::property::{Needs, Term};
use crate::{Checkpoint, Error, Resources, Result};

/// How far to look past comments for the first word of an input.
const LONGEST_PREAMBLE: u64 = 1 << 20;

pub(super) enum ChainOrigin {
    Source(language::ParsedModel, Option<Box<BoundSource>>),
    /// A chain file that has only been opened.
    Unread(Box<(Input, Option<PathBuf>, ReadOptions)>),
    File(Box<ChainFile>),
    Chain(Box<Chain>),
    /// A chain file that could not be read.
    Lost,
}

impl ChainOrigin {
    pub(super) fn new(
        input: Input,
        path: Option<&Path>,
        options: &ReadOptions,
        resources: &Resources,
    ) -> Result<Self> {
        let (input, is_source) = recognise(input)?;
        if !is_source {
            let path = path.map(Path::to_owned);
            return Ok(Self::Unread(Box::new((input, path, options.clone()))));
        }
        let files = [&options.labels, &options.variables].into_iter().flatten();
        if let Some(file) = files.chain(&options.rewards).next() {
            let cause = format!(
                "a model's source has its own labels, variables and rewards; only a .tra file \
                 takes them from a file such as {}",
                file.display()
            );
            return Err(Error::in_file(input.name(), cause));
        }
        Ok(Self::Source(
            language::ParsedModel::read(input, resources)?,
            None,
        ))
    }

    pub(super) fn parsed(&self) -> Option<&language::ParsedModel> {
        match self {
            Self::Source(parsed, _) => Some(parsed),
            _ => None,
        }
    }

    pub(super) fn subject(&self) -> Subject {
        self.parsed().map_or(Subject::ChainFile, |_| Subject::Model)
    }

    /// Gives a source's constants their values, or reads a chain file. All that follows needs this.
    pub(super) fn bind(
        &mut self,
        values: &language::Bindings,
        resources: &Resources,
    ) -> Result<()> {
        match self {
            Self::Source(_, Some(bound)) if bound.serves(values) => {}
            Self::Source(parsed, bound) => {
                *bound = None;
                *bound = Some(Box::new(BoundSource::new(parsed, values)?));
            }
            Self::Unread(_) => {
                if let Self::Unread(unread) = std::mem::replace(self, Self::Lost) {
                    let (input, path, options) = *unread;
                    let file = ChainFile::read(input, path.as_deref(), &options, resources)?;
                    *self = Self::File(Box::new(file));
                }
            }
            Self::File(_) | Self::Chain(_) => {}
            Self::Lost => return Err(no_chain()),
        }
        Ok(())
    }

    pub(super) fn bound(&self) -> Option<&BoundSource> {
        match self {
            Self::Source(_, bound) => bound.as_deref(),
            _ => None,
        }
    }

    pub(super) fn network(&self) -> Option<&Network> {
        self.bound().map(|bound| bound.instance.network())
    }

    pub(super) fn variables(&self) -> &[Variable] {
        match self {
            Self::File(file) => file.variables(),
            Self::Chain(chain) => {
                let valuations = chain.annotations.valuations.as_ref();
                valuations.map_or(&[], |valuations| &valuations.packing.variables)
            }
            _ => self.network().map_or(&[], |network| &network.variables),
        }
    }

    pub(super) fn scope(
        &self,
        properties: &language::PropertyList,
        values: &language::Bindings,
        assumed_false: &[String],
    ) -> Result<Scope> {
        let chain = match self {
            Self::Source(_, Some(bound)) => {
                return Scope::of_model(&bound.instance, properties, values, assumed_false);
            }
            Self::File(file) => &file.chain,
            Self::Chain(chain) => &**chain,
            _ => return Err(no_chain()),
        };
        Scope::of_chain(chain, self.variables(), properties, values, assumed_false)
    }

    /// Builds or reads as much as `demand` asks for. A faulty part of a file is left for
    /// [`provide_for`](Self::provide_for) to report.
    pub(super) fn provide(
        &mut self,
        demand: &Demand,
        checkpoint: &Checkpoint,
        resources: &Resources,
    ) -> Result<()> {
        match self {
            Self::Source(_, Some(bound)) => bound.provide(demand, checkpoint, resources),
            Self::File(file) => load(file, demand)
                .filter(|loaded| !matches!(loaded, Err(Error::Input { .. })))
                .collect(),
            _ => Ok(()),
        }
    }

    /// Reads what `terms` need of a file, and fails if one of those parts is faulty.
    pub(super) fn provide_for(&mut self, terms: &[Term]) -> Result<()> {
        let Self::File(file) = self else {
            return Ok(());
        };
        let mut needs = Needs::new(Starts::All);
        terms.iter().for_each(|term| needs.add(term));
        load(file, &needs.demand()).collect()
    }

    /// What was last [provided](Self::provide).
    pub(super) fn chain(&mut self) -> Result<&mut Chain> {
        match self {
            Self::Source(_, Some(bound)) => bound.chain().ok_or_else(no_chain),
            Self::File(file) => Ok(&mut file.chain),
            Self::Chain(chain) => Ok(chain),
            _ => Err(no_chain()),
        }
    }

    /// Frees the values of the variables, and what a file holds for loading more.
    pub(super) fn slim(&mut self) -> Result<()> {
        self.chain()?.annotations.valuations = None;
        *self = match std::mem::replace(self, Self::Lost) {
            Self::File(file) => Self::Chain(Box::new(file.chain)),
            other => other,
        };
        Ok(())
    }
}

/// Loads the parts of a file that `demand` asks for, one for each step.
fn load(file: &mut ChainFile, demand: &Demand) -> impl Iterator<Item = Result<()>> {
    let variables = demand.valuations || !demand.conditions.is_empty();
    let variables = variables.then(|| file.load_valuations());
    let rewards = demand.rewards.iter();
    (variables.into_iter()).chain(rewards.map(|id| file.load_rewards(id.0 as usize)))
}

fn no_chain() -> Error {
    Error::Invalid("the model has no chain, since reading it failed".into())
}

/// The same input, and whether it is a model's source.
fn recognise(input: Input) -> Result<(Input, bool)> {
    if !language::is_only_comments(input.head()) {
        let is_source = language::is_model(input.head());
        return Ok((input, is_source));
    }
    let name = input.name().to_owned();
    let (mut reader, mut start) = (input.into_reader(), Vec::new());
    let read = (reader.by_ref().take(LONGEST_PREAMBLE)).read_to_end(&mut start);
    read.map_err(|error| read_error(&name, error))?;
    let is_source = language::is_model(&start);
    let input = Input::from_reader(name, Cursor::new(start).chain(reader))?;
    Ok((input, is_source))
}
