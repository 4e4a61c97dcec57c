//! What the commands on models and chains share: their flags and the printing of answers.

mod model;
mod print;
mod problem;

pub use model::ModelArgs;
pub use print::{AnswerFormat, Heading, Printer, json_constants};
pub use problem::{ProblemArgs, about};

// How the answers are computed and printed.
#[derive(clap::Args)]
pub struct AnswerArgs {
    /// Compute numbers as fractions
    #[arg(long, help_heading = "Answers")]
    pub exact: bool,
    /// Prove bounds with `upper - lower <= E * upper`
    #[arg(long, value_name = "E", default_value = "1e-6", value_parser = parse_precision,
          help_heading = "Answers")]
    pub precision: f64,
    /// Print a line of JSON for each property and state
    #[arg(long, help_heading = "Answers")]
    json: bool,
    /// Print a table, with a column for each swept constant
    #[arg(long, conflicts_with = "json", help_heading = "Answers")]
    csv: bool,
    /// Print the ambiguity, the route, the sizes and the time per phase to standard error
    #[arg(long, help_heading = "Answers")]
    stats: bool,
}

impl AnswerArgs {
    /// The answers for all states are a table, unless JSON is asked for.
    pub fn form(&self, all_states: bool) -> AnswerFormat {
        match (self.json, self.csv || all_states) {
            (true, _) => AnswerFormat::Json,
            (_, true) => AnswerFormat::Csv,
            _ => AnswerFormat::Text,
        }
    }
}

fn parse_precision(text: &str) -> Result<f64, String> {
    match text.parse() {
        Ok(precision) if precision > 0.0 && precision <= 1.0 => Ok(precision),
        _ => Err("expected a number above 0 and at most 1, such as 1e-9; or use --exact".into()),
    }
}
