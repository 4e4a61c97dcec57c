//! The PRISM language, its properties and JANI, through the library.

mod expressions;
mod jani;
mod limits;
mod models;
mod mutations;
mod properties;

use iba::input::Input;
use iba::verify::{Finding, Model, Options, Properties};
use iba::{Resources, Result};

/// A fair die in two steps, with a label and rewards.
const DIE: &str = r#"dtmc
module die
  s : [0..2];
  d : [0..6];
  [toss] s=0 -> 1/2 : (s'=1) + 1/2 : (s'=1) & (d'=3);
  [] s=1 -> 1/3 : (s'=2) & (d'=d+1) + 1/3 : (s'=2) & (d'=d+2) + 1/3 : (s'=2) & (d'=d+3);
endmodule
formula even = mod(d, 2) = 0;
label "done" = s=2;
rewards "steps" s<2 : 1; endrewards
rewards "tosses" [toss] true : 5; endrewards
"#;

fn resources() -> Resources {
    Resources::default().with_threads(1)
}

fn model(source: &str) -> Result<Model> {
    Model::parse(source, &resources())
}

fn exactly() -> Options {
    let mut options = Options::default();
    options.exact = true;
    options
}

fn shown(finding: Finding) -> String {
    match finding {
        Finding::Number(answer) => answer.exact().expect("a fraction").to_string(),
        Finding::Range(ends) => ends.map(shown).join(".."),
        other => other.to_string(),
    }
}

/// The exact value of `property` in the first initial state.
fn value(source: &str, property: &str) -> Result<String> {
    Ok(shown(model(source)?.check(property, &exactly())?.get(0)?))
}

/// The first value of each property, or its error.
fn values(model: &mut Model, properties: &Properties) -> Result<Vec<String>> {
    let checks = model.check_all(properties, &exactly())?;
    let first = checks.map(|checked| checked.findings?.get(0));
    Ok(first
        .map(|found| found.map_or_else(|error| error.to_string(), shown))
        .collect())
}

fn file(text: &str, model: &Model) -> Result<Properties> {
    Properties::read(Input::from_bytes("p.props", text)?, model)
}

fn file_values(source: &str, text: &str) -> Result<Vec<String>> {
    let mut model = model(source)?;
    let properties = file(text, &model)?;
    values(&mut model, &properties)
}

/// Why `source` gives no chain.
fn refusal(source: &str) -> String {
    let outcome = model(source).and_then(|mut model| model.describe().map(drop));
    outcome.expect_err("an error").to_string()
}

#[track_caller]
fn assert_mentions(message: &str, part: &str) {
    let start: String = message.chars().take(600).collect();
    assert!(message.contains(part), "{part:?} is not in: {start}");
}
