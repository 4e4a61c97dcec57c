//! What generators write is read, and what explodes is refused, on a small stack.

use itertools::Itertools;

use super::*;

const LONG: usize = 20_000;

fn on_small_stack(work: impl FnOnce() + Send + 'static) {
    let thread = std::thread::Builder::new().stack_size(2 << 20).spawn(work);
    thread.unwrap().join().unwrap();
}

/// A model that steps once if `guard` holds, in which `x` is 1.
fn guarded(declarations: &str, guard: &str) -> String {
    format!("dtmc {declarations} module m x : [0..2] init 1; [] {guard} -> (x'=2); endmodule")
}

#[test]
fn long_expressions_and_chains_of_definitions_are_read() {
    on_small_stack(|| {
        let cases = (0..LONG)
            .rev()
            .map(|i| format!("x={i} ? {} : ", 2 * i))
            .join("");
        let bracketed = (0..LONG)
            .rev()
            .map(|i| format!("(x={i} ? {} : ", 2 * i))
            .join("");
        let constants = (0..LONG)
            .map(|i| format!("const c{i} = c{} + 1;", i + 1))
            .join("");
        let formulas = (0..LONG)
            .map(|i| format!("formula f{i} = f{} + x;", i + 1))
            .join("");
        for (declarations, guard) in [
            (String::new(), format!("x{} = 1", " + x - x".repeat(LONG))),
            (
                String::new(),
                format!("{}x{} > {LONG}", "(".repeat(LONG), "+x)".repeat(LONG)),
            ),
            (
                String::new(),
                format!("{}x>0{}", "(x>0 & ".repeat(LONG), ")".repeat(LONG)),
            ),
            (String::new(), format!("({cases} 0) = 2")),
            (
                String::new(),
                format!("{bracketed} 0 {} = 2", ")".repeat(LONG)),
            ),
            (String::new(), format!("{}x = 1", "-".repeat(498))),
            (
                format!("{constants} const c{LONG} = 0;"),
                format!("c0 = {LONG}"),
            ),
            (
                format!("{formulas} formula f{LONG} = 0;"),
                format!("f0 = {LONG}"),
            ),
        ] {
            let found = value(&guarded(&declarations, &guard), "P=? [ X x=2 ]");
            assert_eq!(found.unwrap(), "1", "{guard:.60}");
        }
    });
}

#[test]
fn explosive_models_are_refused_under_a_limit() {
    on_small_stack(|| {
        let doubling = |steps| {
            (0..steps)
                .map(|i| format!("formula f{} = f{i} * f{i} - x;", i + 1))
                .join("")
        };
        let doubling = |steps| format!("formula f0 = x; {}", doubling(steps));
        let copies = (0..100)
            .map(|i| format!("module m{i} = m [x=x{i}] endmodule "))
            .join("");
        let squares = (0..64)
            .map(|i| format!("const double c{} = c{i} * c{i};", i + 1))
            .join("");
        for (declarations, guard) in [
            (String::new(), format!("{}x = 1", "-".repeat(LONG))),
            (doubling(100), "f100 > 0".into()),
            (doubling(18) + &copies, "f18 > 0".into()),
            (format!("const double c0 = 2; {squares}"), "c64 > 0".into()),
            ("const double c = pow(10.0, 10^9);".into(), "c > 0".into()),
            (
                format!("system {}m{} endsystem", "(".repeat(LONG), ")".repeat(LONG)),
                "true".into(),
            ),
        ] {
            assert_mentions(&refusal(&guarded(&declarations, &guard)), "limit");
        }
    });
}

#[test]
fn explosive_properties_are_refused_under_a_limit() {
    on_small_stack(|| {
        let nested = |depth| format!("{}s=2{}", "P>0 [ F ".repeat(depth), " ]".repeat(depth));
        assert_eq!(value(DIE, &nested(40)).unwrap(), "true");
        assert_eq!(value(DIE, "P=? [ F d > pow(0.999, 10000) ]").unwrap(), "1");
        let doubling = (0..64)
            .map(|i| format!("\"p{}\": \"p{i}\" + \"p{i}\";", i + 1))
            .join("");
        for text in [
            nested(LONG),
            format!("{}\"init\"", "!".repeat(LONG)),
            format!("{doubling} \"p0\": S=? [ even ]"),
            format!("P=? [ {}s=0 ]", "s=1 W[1,2] ".repeat(64)),
        ] {
            assert_mentions(&file_values(DIE, &text).unwrap_err().to_string(), "limit");
        }
    });
}

#[test]
fn deep_json_is_read_and_explosive_functions_are_refused() {
    on_small_stack(|| {
        let network = include_str!("samples/network.jani");
        let guarded =
            |guard: &str| network.replace(r#"{"exp": true}"#, &format!(r#"{{"exp": {guard}}}"#));
        let opening = r#"{"op": "∧", "right": {"op": "¬", "exp": "done"}, "left": "#;
        let conjunction = format!("{}true{}", opening.repeat(LONG), "}".repeat(LONG));
        assert_eq!(
            value(&guarded(&conjunction), "P=? [ X done ]").unwrap(),
            "1/4"
        );
        assert_mentions(&refusal(&guarded(&"[".repeat(LONG))), "expected");

        let call = |i| format!(r#"{{"op": "call", "function": "f{i}", "args": []}}"#);
        let function = |i, body| format!(r#"{{"name": "f{i}", "type": "bool", "body": {body}}},"#);
        let both = |i| format!(r#"{{"op": "=", "left": {0}, "right": {0}}}"#, call(i));
        let functions =
            (0..64).map(|i| function(i, both(i + 1))).join("") + &function(64, "true".into());
        let source = guarded(&call(0)).replace(
            r#""functions": ["#,
            &format!(r#""functions": [{functions}"#),
        );
        assert_mentions(&refusal(&source), "limit");
    });
}
