//! `iba ltl`.

use iba::Checkpoint;
use iba::explore::{explore, trim};
use iba::format::omega::write_hoa;
use iba::ltl::{Formula, Translation, read_properties};

use super::Outcome;
use super::common::{self, OutputArgs, ResourceArgs};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  iba ltl 'G (request -> F grant)'
  iba ltl 'P=? [ !\"error\" U<=20 \"done\" ]' -o spec.hoa
  iba ltl --props spec.props")]
pub struct Args {
    /// The formula, in Spot's syntax or as PRISM's `P=? [ ... ]`; without one, or for `-`, formulas
    /// are read from standard input
    formula: Option<String>,
    /// Translate each formula of a property file
    #[arg(long, value_name = "FILE", conflicts_with = "formula")]
    props: Option<std::path::PathBuf>,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    resources: ResourceArgs,
}

pub fn run(args: Args) -> iba::Result<Outcome> {
    let resources = args.resources.resources()?;
    let formulas = match args.formula.filter(|text| text != "-") {
        Some(text) => vec![Formula::parse(&text)?],
        None => {
            let properties = read_properties(common::open(args.props.as_ref())?, &resources)?;
            properties.into_iter().map(|entry| entry.formula).collect()
        }
    };
    for warning in formulas.iter().flat_map(Formula::warnings) {
        common::report(format_args!("warning: {warning}"));
    }
    args.output.stage(|out| {
        for formula in &formulas {
            let mut translation = Translation::with_resources(formula, &resources)?;
            let automaton = explore(&mut translation, &resources, &Checkpoint::default())?;
            write_hoa(&trim(&automaton, &resources)?, out)?;
        }
        Ok(Outcome::Done)
    })
}
