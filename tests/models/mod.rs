//! Models and their properties, through the commands and through the library.

mod cases;
mod commands;
mod explorer;
mod faults;
mod library;
mod sweeps;

/// From `x=0`, each step goes up with probability `p` and is lost otherwise, until `x=N`.
const LADDER: &str = r#"dtmc
const int N;
const double p;
const int k;
module ladder
  x : [0..N];
  lost : bool;
  [step] x<N & !lost -> p : (x'=x+1) + 1-p : (lost'=true);
endmodule
label "top" = x=N;
rewards "steps" [step] true : 1; endrewards
"#;

/// `x` counts up for ever.
const ENDLESS: &str = "dtmc module m x : int; [] true -> 0.5 : (x'=x+1) + 0.5 : true; endmodule";

/// A folder with the ladder as `m.pm`.
fn ladder(extra: &[(&str, &str)]) -> crate::Folder {
    crate::Folder::with(&[&[("m.pm", LADDER)], extra].concat())
}

fn json_lines(text: &str) -> Vec<serde_json::Value> {
    let lines = text.lines().map(|line| serde_json::from_str(line).unwrap());
    lines.collect()
}
