//! Every operator of the property language, against plain exact computations and known values.

mod cases;
mod random;
mod reference;
mod steps;

use iba::verify::{Finding, Model, Options, Selection};
use iba::{BigRational, Resources, Result};

/// A value that may be infinite.
type Extended = Option<BigRational>;

fn model(source: &str) -> Model {
    Model::parse(source, &Resources::default()).unwrap()
}

fn options(exact: bool, states: Selection) -> Options {
    let mut options = Options::default();
    (options.exact, options.states) = (exact, states);
    options
}

/// The first value of a property in the initial state.
fn first(model: &mut Model, property: &str, exact: bool) -> Result<Finding> {
    model
        .check(property, &options(exact, Selection::Initial))?
        .get(0)
}

/// The value in each state, with that of the state's first variable.
fn everywhere(model: &mut Model, property: &str, exact: bool) -> Vec<(usize, Finding)> {
    let found = model.check(property, &options(exact, Selection::All));
    let found = found.unwrap_or_else(|error| panic!("{property}: {error}"));
    let entry = |index| {
        let (_, value) = found.variables(index).next().unwrap();
        (value.to_f64() as usize, found.get(index).unwrap())
    };
    (0..found.len()).map(entry).collect()
}

fn exact_value(finding: &Finding) -> Extended {
    match finding {
        Finding::Number(answer) => Some(answer.exact().unwrap().clone()),
        Finding::Infinite { negative: false } => None,
        other => panic!("{other:?} is no number"),
    }
}

/// Whether the bounds are as close as was asked and hold `value`, and any fraction is `value`.
fn encloses(finding: &Finding, value: &Extended) -> bool {
    let exactly = |bound| BigRational::from_float(bound).unwrap();
    match (finding, value) {
        (Finding::Number(answer), Some(value)) => {
            answer.is_precise()
                && (exactly(answer.lower())..=exactly(answer.upper())).contains(value)
                && answer.exact().is_none_or(|exact| exact == value)
        }
        (Finding::Infinite { negative }, None) => !negative,
        _ => false,
    }
}
