//! The flags that say what is asked of a model.

use std::convert::Infallible;
use std::fmt::Display;
use std::io::IsTerminal;
use std::iter;
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use iba::automaton::Explicit;
use iba::chain::ChainState;
use iba::check::Route;
use iba::format::omega::read_automata;
use iba::verify::{Checks, Model, Options, Properties, Selection};
use iba::{Error, Resources, Result, Shortage};
use itertools::{Either, Itertools};

use super::ModelArgs;
use crate::cli::common;

// The model, the properties and the route.
#[derive(clap::Args)]
pub struct ProblemArgs {
    /// A source in the PRISM language or JANI, or a chain in UMB, DRN or .tra; perhaps compressed;
    /// `-` for standard input
    #[arg(value_name = "MODEL")]
    path: PathBuf,
    /// Automata in HOA, BA, weighted text or a stream [default: a JANI file's properties, or else
    /// standard input]
    #[arg(group = "question")]
    automaton: Option<PathBuf>,
    /// A property in PRISM's syntax; may be repeated
    #[arg(
        long,
        value_name = "TEXT",
        group = "question",
        allow_hyphen_values = true,
        help_heading = "Properties"
    )]
    property: Vec<String>,
    /// A file of properties in PRISM's syntax
    #[arg(
        long,
        value_name = "FILE",
        group = "question",
        help_heading = "Properties"
    )]
    props: Option<PathBuf>,
    /// An LTL formula, in Spot's syntax or as PRISM's `P=? [ … ]`
    #[arg(
        long,
        value_name = "FORMULA",
        group = "question",
        help_heading = "Properties"
    )]
    ltl: Option<String>,
    /// Check only the property with this name, or this position from 1; may be repeated
    #[arg(
        long,
        value_name = "NAME",
        conflicts_with = "automaton",
        help_heading = "Properties"
    )]
    only: Vec<String>,
    /// The chain may lack this label, which no state then carries; may be repeated
    #[arg(long, value_name = "LABEL", help_heading = "Properties")]
    assume_false: Vec<String>,
    /// Answer for the state with this number, or for the states that satisfy a condition such as
    /// `x=3 & b` [default: the initial states]
    #[arg(long, value_name = "N|CONDITION", value_parser = parse_state,
          help_heading = "Properties")]
    state: Option<Selection>,
    /// Answer for every state, as CSV with the state's variables
    #[arg(long, conflicts_with = "state", help_heading = "Properties")]
    pub all_states: bool,
    /// How an ambiguous automaton becomes a linear system
    #[arg(long, value_enum, default_value = "auto", help_heading = "Properties")]
    route: RouteName,
    #[command(flatten)]
    pub model: ModelArgs,
}

#[derive(Clone, Copy, ValueEnum)]
enum RouteName {
    /// Both at once; the one that needs less work wins
    Auto,
    /// Bound the ambiguity and disambiguate
    Iba,
    /// The subset construction over useful pairs
    Subsets,
}

impl ProblemArgs {
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.route = match self.route {
            RouteName::Auto => Route::Auto,
            RouteName::Iba => Route::Iba,
            RouteName::Subsets => Route::Subsets,
        };
        options.states = match &self.state {
            Some(selection) => selection.clone(),
            None if self.all_states => Selection::All,
            None => Selection::Initial,
        };
        options.once = true;
        options
    }

    /// Reads the model and the properties, checks their types, and hands the rest to `work`.
    pub fn with_checks<T>(
        &self,
        options: &Options,
        resources: &Resources,
        work: impl FnOnce(Checks<'_>) -> Result<T>,
    ) -> Result<T> {
        self.vet_inputs()?;
        let input = common::open(Some(&self.path))?;
        let start_given = options.states != Selection::Initial;
        let mut model = (self.model).read(input, Some(&self.path), start_given, resources)?;
        (self.assume_false.iter()).for_each(|label| model.assume_false(label));
        let properties = self.properties(&model)?;
        let checks = match &properties {
            Some(properties) => model.check_all(properties, options)?,
            None => {
                let automata = self.automata(resources)?;
                (model.check_automata(automata, options)).map_err(|error| match error {
                    Error::MissingLabel(_) | Error::Input { .. } => self.blame(None, error),
                    _ => error,
                })?
            }
        };
        ModelArgs::protect_companions(checks.model())?;
        work(checks)
    }

    /// The inputs that are named, and what each is.
    fn inputs(&self) -> impl Iterator<Item = (&'static str, &PathBuf)> {
        let properties = self.automaton.iter().chain(&self.props);
        iter::once(("the chain", &self.path))
            .chain(self.model.files())
            .chain(properties.map(|path| ("the property", path)))
    }

    fn piped(&self) -> impl Iterator<Item = (&'static str, &PathBuf)> {
        self.inputs().filter(|(_, path)| is_standard(path))
    }

    /// Notices what it can of a slip in the paths, before a large chain is read.
    fn vet_inputs(&self) -> Result<()> {
        if let Some(((first, _), (second, _))) = self.piped().next_tuple() {
            return Err(two_standard_inputs(first, second));
        }
        for (_, path) in self.inputs() {
            if !is_standard(path) {
                (path.metadata()).map_err(|error| Error::io(path.display(), error))?;
            }
            common::protect(path)?;
        }
        Ok(())
    }

    /// `None` if automata take their place.
    fn properties(&self, model: &Model) -> Result<Option<Properties>> {
        let properties = match (&self.ltl, &self.props, &self.automaton) {
            (Some(formula), ..) => Some(Properties::ltl(formula, model)?),
            (_, Some(path), _) => Some(Properties::read(common::open(Some(path))?, model)?),
            (.., Some(_)) => None,
            _ if self.property.is_empty() => model.properties(),
            _ => Some(Properties::parse(&self.property, model)?),
        };
        match properties {
            _ if self.only.is_empty() => Ok(properties),
            Some(properties) => properties.only(&self.only).map(Some),
            None => Err(Error::Invalid(
                "--only chooses among properties, and there are none; give --props FILE".into(),
            )),
        }
    }

    /// Opens the automata only when the first is asked for, so that a chain file is read while the
    /// stage before is still at work.
    fn automata(&self, resources: &Resources) -> Result<impl Iterator<Item = Result<Explicit>>> {
        const ADVICE: &str = "give --property, --props, --ltl or an automaton";
        let is_implied = self.automaton.is_none();
        if let (true, Some((other, _))) = (is_implied, self.piped().next()) {
            return Err(two_standard_inputs(other, "the property"));
        } else if is_implied && std::io::stdin().is_terminal() {
            return Err(Error::Invalid(format!("nothing to check; {ADVICE}")));
        }
        let open = move || {
            let input = common::open(self.automaton.as_ref()).map_err(|error| match error {
                Error::Input { .. } if is_implied => {
                    Error::Invalid(format!("{error} (if there is none, {ADVICE})"))
                }
                _ => error,
            });
            match input.and_then(|input| read_automata(input, resources)) {
                Ok(automata) => Either::Left(automata),
                Err(error) => Either::Right(iter::once(Err(error))),
            }
        };
        Ok(iter::once_with(open).flatten())
    }

    /// Names the property and its file in an error that has no place of its own.
    pub fn blame(&self, name: Option<&str>, error: Error) -> Error {
        let has_place = match &error {
            Error::Input { location, .. } => location.file != "<proposition>",
            Error::Invalid(_) => false,
            Error::MissingLabel(_) => self.props.is_some(),
            Error::Exhausted(shortage) => {
                matches!(
                    **shortage,
                    Shortage::Size {
                        location: Some(_),
                        ..
                    }
                )
            }
            other => !other.is_limit(),
        };
        if has_place {
            return error;
        }
        let error = name
            .map(shortened)
            .into_iter()
            .fold(error, |error, name| about(name, error));
        let file = self.props.iter().chain(&self.automaton);
        file.fold(error, |error, path| about(path.display(), error))
    }
}

/// The same error, advice and exit status, after `context`.
pub fn about(context: impl Display, error: Error) -> Error {
    let message = format!("{context}: {}", common::with_advice(&error));
    match error {
        Error::Interrupted | Error::ClosedPipe => error,
        _ if error.is_limit() => Error::Limit(message),
        _ => Error::Invalid(message),
    }
}

/// A property without a name goes by its text, which may be long.
fn shortened(name: &str) -> String {
    const SHOWN: usize = 60;
    let mut shown: String = name.chars().take(SHOWN).collect();
    shown.extend(name.chars().nth(SHOWN).map(|_| '…'));
    shown.replace(char::is_control, " ")
}

fn is_standard(path: &Path) -> bool {
    path == Path::new("-")
}

fn two_standard_inputs(first: &str, second: &str) -> Error {
    Error::Invalid(format!(
        "{first} and {second} cannot both come from standard input"
    ))
}

fn parse_state(text: &str) -> Result<Selection, Infallible> {
    Ok(match text.trim().parse() {
        Ok(number) => Selection::State(ChainState(number)),
        Err(_) => Selection::Satisfying(text.into()),
    })
}
