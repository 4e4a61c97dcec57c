//! `iba info`.

use std::io::Write;
use std::path::PathBuf;

use iba::ambiguity::{Ambiguity, classify};
use iba::automaton::{Automaton, Explicit, Semantics};
use iba::format::content::{Content, SystemSummary, summarise_systems};
use iba::format::stream::{self, Summary};
use iba::format::{finite, omega};
use iba::input::Input;
use iba::verify::{Description, Model};
use iba::{Error, Resources, Result};
use itertools::Itertools;
use serde_json::{Value, json};

use super::Outcome;
use super::checking::{ModelArgs, json_constants};
use super::common::{self, OutputArgs, ResourceArgs};

/// Without `--ambiguity`, the classification is tried on automata up to this size, and given up
/// after this many steps.
const CHEAP_EDGES: u64 = 20_000;
const CHEAP_STEPS: u64 = 1 << 20;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  iba info brp.pm --const N=16,MAX=3
  iba disambiguate spec.hoa | iba info
  iba info --json --ambiguity *.hoa")]
pub struct Args {
    /// Models, chains, automata or systems [default: standard input]
    files: Vec<PathBuf>,
    /// Print one line of JSON for each object
    #[arg(long)]
    json: bool,
    /// Classify the ambiguity of unweighted automata, however long that takes
    #[arg(long)]
    ambiguity: bool,
    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    resources: ResourceArgs,
}

/// Named facts, in the order they are printed.
type Facts = Vec<(&'static str, Value)>;

pub fn run(args: Args) -> Result<Outcome> {
    let resources = args.resources.resources()?;
    args.files
        .iter()
        .try_for_each(|path| common::protect(path))?;
    let standard = args.files.is_empty().then_some(None);
    args.output.text(|out| {
        let mut first = true;
        for path in args.files.iter().map(Some).chain(standard) {
            let input = common::open(path)?;
            let file = (args.files.len() > 1).then(|| ("file", json!(input.name())));
            args.describe(input, path, &resources, |mut facts| {
                facts.splice(..0, file.clone());
                facts.retain(|(_, value)| !value.is_null());
                let printed = match args.json {
                    true => print_json(out, &facts),
                    false => print_text(out, &facts, std::mem::take(&mut first)),
                };
                printed.map_err(Error::output)
            })?;
        }
        Ok(Outcome::Done)
    })
}

impl Args {
    fn describe(
        &self,
        input: Input,
        path: Option<&PathBuf>,
        resources: &Resources,
        mut print: impl FnMut(Facts) -> Result<()>,
    ) -> Result<()> {
        if Model::recognises(&input) {
            return self.describe_model(input, path, resources, print);
        } else if self.files.len() < 2 {
            self.model.refuse_for(&input)?;
        }
        match Content::of(&input) {
            Content::Stream if !self.ambiguity => stream::summarise(input, resources)?
                .try_for_each(|summary| print(automaton_facts(&summary?))),
            Content::System => summarise_systems(input, resources)?
                .try_for_each(|summary| print(system_facts(summary?))),
            Content::FiniteWordAutomaton => {
                print(finite_facts(finite::read(input, resources)?.summary()))
            }
            _ => omega::read_automata(input, resources)?
                .try_for_each(|automaton| print(self.classified(&automaton?, resources)?)),
        }
    }

    /// Describes the chain for each combination of constants.
    fn describe_model(
        &self,
        input: Input,
        path: Option<&PathBuf>,
        resources: &Resources,
        mut print: impl FnMut(Facts) -> Result<()>,
    ) -> Result<()> {
        let mut model = self.model.read(input, path, true, resources)?;
        let all = model.constants().clone();
        for constants in all.each() {
            let values = constants.first();
            model.set_constants(constants);
            let mut facts = chain_facts(model.describe()?, model.is_source());
            ModelArgs::protect_companions(&model)?;
            if all.swept().next().is_some() {
                let pairs = values.iter().map(|(name, value)| format!("{name}={value}"));
                facts.push((
                    "constants",
                    match self.json {
                        true => json_constants(&values).parse().unwrap_or_default(),
                        false => json!(pairs.format(", ").to_string()),
                    },
                ));
            }
            print(facts)?;
        }
        Ok(())
    }

    fn classified(&self, automaton: &Explicit, resources: &Resources) -> Result<Facts> {
        let mut facts = automaton_facts(&Summary::of(automaton));
        if let Some(ambiguity) = self.classify(automaton, resources)? {
            facts.push(("ambiguity", json!(ambiguity.to_string())));
            if let Ambiguity::Unbounded(witness) = ambiguity {
                facts.push(("witness", json!(witness.to_string())));
            }
        }
        Ok(facts)
    }

    fn classify(&self, automaton: &Explicit, resources: &Resources) -> Result<Option<Ambiguity>> {
        if automaton.header().semantics.is_weighted() {
            Ok(None)
        } else if self.ambiguity {
            classify(automaton, resources).map(Some)
        } else if automaton.edge_count() <= CHEAP_EDGES {
            let briefly = resources.clone().with_work_limit(CHEAP_STEPS);
            Ok(classify(automaton, &briefly).ok())
        } else {
            Ok(None)
        }
    }
}

fn automaton_facts(summary: &Summary) -> Facts {
    let header = &summary.header;
    let semantics = match header.semantics {
        Semantics::Nondeterministic => "nondeterministic",
        Semantics::Unambiguous => "unambiguous",
        Semantics::ImageBinary => "image-binary",
        _ => "weighted",
    };
    let weights = (summary.weights.iter()).map(|(weight, edges)| (weight.to_string(), *edges));
    let weights = (header.semantics.is_weighted()).then(|| Value::from_iter(weights));
    let alphabet = match header.alphabet.is_exclusive() {
        true => "letters",
        false => "propositions",
    };
    vec![
        ("kind", json!("automaton")),
        ("title", json!(header.title)),
        ("shard", json!(summary.shard.map(|s| s.to_string()))),
        ("states", json!(summary.states)),
        ("edges", json!(summary.edges)),
        ("initial_states", json!(summary.initial_states)),
        (alphabet, json!(header.alphabet.propositions())),
        ("acceptance", json!(header.acceptance.to_string())),
        ("semantics", json!(semantics)),
        ("weights", json!(weights)),
    ]
}

fn finite_facts(summary: iba::finite::Summary) -> Facts {
    vec![
        ("kind", json!("finite-word automaton")),
        ("states", json!(summary.states)),
        ("edges", json!(summary.edges)),
        ("initial_states", json!(summary.initial_states)),
        ("final_states", json!(summary.final_states)),
        ("alphabet_size", json!(summary.letters)),
        ("field", json!(summary.field.to_string())),
        ("deterministic", json!(summary.deterministic)),
        ("weighted", json!(summary.weighted)),
    ]
}

/// Unknowns and entries are the `states` and `edges` that every description has.
fn system_facts(summary: SystemSummary) -> Facts {
    vec![
        ("kind", json!("system")),
        ("states", json!(summary.nodes)),
        ("edges", json!(summary.entries)),
        ("blocks", json!(summary.blocks)),
        ("coefficients", json!(summary.coefficients)),
        ("queries", json!(summary.queries)),
    ]
}

fn chain_facts(chain: Description, is_source: bool) -> Facts {
    let kind = if chain.continuous { "ctmc" } else { "dtmc" };
    let numbered = chain.rewards.iter().zip(1..);
    let rewards = numbered.map(|(name, number)| name.as_ref().map_or(json!(number), |n| json!(n)));
    let mut facts = vec![
        ("kind", json!("chain")),
        ("states", json!(chain.states)),
        ("edges", json!(chain.transitions)),
        ("initial_states", json!(chain.initial_states)),
        ("labels", json!(chain.labels)),
    ];
    if is_source || chain.continuous || chain.variables.len() + chain.rewards.len() > 0 {
        facts.push(("type", json!(kind)));
        facts.push(("variables", json!(chain.variables)));
        facts.push(("rewards", rewards.collect()));
    }
    facts
}

fn print_json(out: &mut dyn Write, facts: &Facts) -> std::io::Result<()> {
    let fields = facts
        .iter()
        .map(|(key, value)| format!("\"{key}\":{value}"));
    writeln!(out, "{{{}}}", fields.format(","))
}

fn print_text(out: &mut dyn Write, facts: &Facts, first: bool) -> std::io::Result<()> {
    if !first {
        writeln!(out)?;
    }
    for (key, value) in facts {
        let text = match value {
            // Control characters in a user's text must not reach the terminal.
            Value::String(text) if !text.contains(char::is_control) => text.clone(),
            Value::Array(items) if items.is_empty() => "none".into(),
            Value::Array(items) => items.iter().join(" "),
            Value::Object(counts) => (counts.iter())
                .map(|(key, count)| format!("{key} ({count})"))
                .join(", "),
            other => other.to_string(),
        };
        writeln!(out, "{:<16}{text}", key.replace('_', " ") + ":")?;
    }
    Ok(())
}
