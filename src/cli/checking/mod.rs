//! What `check`, `product` and `solve` share: their flags and the printing of answers.

mod print;

pub use print::Printer;

use std::path::{Path, PathBuf};

use clap::ValueEnum;
use iba::automaton::{Automaton, Explicit};
use iba::chain::{Chain, ChainState};
use iba::check::{Options, Route, Starts};
use iba::format::{chain::open_chain, omega::read_automata};
use iba::input::Input;
use iba::ltl::{Formula, Translation, read_properties};
use iba::{Error, Resources, Result};

use super::common;

/// The chain, the properties and the route.
#[derive(clap::Args)]
pub struct ProblemArgs {
    /// The chain: UMB, DRN or .tra, perhaps compressed; `-` for standard input
    chain: PathBuf,
    /// The automata: HOA, BA, weighted text or a stream; standard input if `-` or left out
    #[arg(group = "property")]
    automaton: Option<PathBuf>,
    /// An LTL formula to check, in Spot's syntax or as PRISM's `P=? [ … ]`
    #[arg(long, value_name = "FORMULA", group = "property")]
    ltl: Option<String>,
    /// A file of LTL formulas to check, with PRISM's comments and names
    #[arg(long, value_name = "FILE", group = "property")]
    props: Option<PathBuf>,
    /// The labels of a .tra chain [default: the .lab file beside it]
    #[arg(long, value_name = "PATH")]
    labels: Option<PathBuf>,
    /// How an ambiguous automaton becomes a linear system
    #[arg(long, value_enum, default_value = "auto")]
    route: RouteName,
    /// Start the chain in this state instead of its initial ones
    #[arg(long, value_name = "N")]
    state: Option<u32>,
    /// Answer for every state of the chain, as CSV
    #[arg(long, conflicts_with = "state")]
    all_states: bool,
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

/// A property to check.
pub enum Property {
    Stored(Explicit),
    /// With the name it has in a property file.
    Formula(Option<String>, Formula),
}

impl Property {
    pub fn name(&self) -> Option<&str> {
        match self {
            Self::Stored(_) => None,
            Self::Formula(name, _) => name.as_deref(),
        }
    }

    pub fn automaton(&self) -> Result<Box<dyn Automaton>> {
        Ok(match self {
            Self::Stored(automaton) => Box::new(automaton.clone()),
            Self::Formula(_, formula) => Box::new(Translation::new(formula)?),
        })
    }

    /// Identifies the property, for checkpoints.
    pub fn fingerprint(&self) -> Result<Vec<u8>> {
        Ok(match self {
            Self::Stored(automaton) => automaton.fingerprint()?.to_vec(),
            Self::Formula(_, formula) => formula.to_string().into_bytes(),
        })
    }
}

pub type Properties = Box<dyn Iterator<Item = Result<Property>>>;

impl ProblemArgs {
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.route = match self.route {
            RouteName::Auto => Route::Auto,
            RouteName::Iba => Route::Iba,
            RouteName::Subsets => Route::Subsets,
        };
        options.starts = match self.state {
            Some(state) => Starts::State(ChainState(state)),
            None if self.all_states => Starts::All,
            None => Starts::Initial,
        };
        options
    }

    /// Formulas are parsed first, so that a slip in one does not wait for a large chain.
    pub fn read(&self, resources: &Resources) -> Result<(Chain, Properties)> {
        let named = [&self.automaton, &self.props, &self.labels].into_iter();
        (named.flatten().chain([&self.chain])).try_for_each(|path| common::protect(path))?;
        let formulas = self.formulas(resources)?;
        let source = self.props.as_ref().or(self.automaton.as_ref());
        let is_standard = |path: &PathBuf| path == Path::new("-");
        if is_standard(&self.chain) && self.ltl.is_none() && source.is_none_or(is_standard) {
            return Err(Error::Invalid(
                "the chain and the property cannot both come from standard input".into(),
            ));
        }
        let chain = open_chain(&self.chain, self.labels.as_deref(), resources)?;
        if let Some(formulas) = formulas {
            return Ok((chain, Box::new(formulas.into_iter().map(Ok))));
        }
        let automata = read_automata(common::open(source)?, resources)?;
        Ok((chain, Box::new(automata.map(|a| a.map(Property::Stored)))))
    }

    fn formulas(&self, resources: &Resources) -> Result<Option<Vec<Property>>> {
        let formulas = match (&self.ltl, &self.props) {
            (Some(text), _) => vec![(None, Formula::parse(text)?)],
            (_, Some(path)) => read_properties(Input::open(path)?, resources)?
                .into_iter()
                .map(|entry| (Some(entry.name.unwrap_or(entry.text)), entry.formula))
                .collect(),
            _ => return Ok(None),
        };
        for warning in formulas.iter().flat_map(|(_, formula)| formula.warnings()) {
            common::report(format_args!("warning: {warning}"));
        }
        let property = |(name, formula)| Property::Formula(name, formula);
        Ok(Some(formulas.into_iter().map(property).collect()))
    }

    /// Names the property and its source in an error that has no place of its own.
    pub fn blame(&self, property: &Property, error: Error) -> Error {
        let source = self.props.as_ref().or(self.automaton.as_ref());
        match (error, source, property.name()) {
            (Error::Invalid(cause), Some(path), name) => {
                let name = name.map(|name| format!("{name}: ")).unwrap_or_default();
                Error::Invalid(format!("{}: {name}{cause}", path.display()))
            }
            (error, ..) => error,
        }
    }
}

/// How the answers are computed and printed.
#[derive(clap::Args)]
pub struct AnswerArgs {
    /// Compute the probability as a fraction
    #[arg(long)]
    exact: bool,
    /// Prove bounds with `upper - lower <= E * upper`
    #[arg(long, value_name = "E", default_value = "1e-6", value_parser = parse_precision)]
    precision: f64,
    /// Print a line of JSON for each property and chain state
    #[arg(long)]
    json: bool,
    /// Print the ambiguity, the route, the sizes and the time per phase to standard error
    #[arg(long)]
    stats: bool,
}

impl AnswerArgs {
    pub fn options(&self) -> iba::solve::Options {
        let mut options = iba::solve::Options::default();
        (options.exact, options.precision) = (self.exact, self.precision);
        options
    }
}

fn parse_precision(text: &str) -> Result<f64, String> {
    match text.parse() {
        Ok(precision) if precision > 0.0 && precision <= 1.0 => Ok(precision),
        _ => Err("expected a number above 0 and at most 1, such as 1e-9; or use --exact".into()),
    }
}
