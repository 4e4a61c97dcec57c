//! Precedence, types and functions.

use super::*;

#[test]
fn operators_bind_as_in_prism() {
    for (expression, expected) in [
        ("1 + 2 * 3 - 4 - 5", "-2"),
        ("10 - (3 - 2) + (4 - 1) - (1 + 1)", "10"),
        ("24 / 4 / 3 * 5", "10"),
        ("-2^2", "4"),
        ("2^3^2", "512"),
        ("2 * 3^2", "18"),
        ("1 - -1", "2"),
        ("!1 = 2", "true"),
        ("1 < 2 = 3 < 4", "true"),
        ("true | false & false", "true"),
        ("!false & false", "false"),
        ("false => false => false", "true"),
        ("false <=> false | true", "false"),
        ("false => true <=> false", "true"),
        ("true => false ? 1 : 2", "2"),
        ("false ? 1 : false ? 2 : 3", "3"),
        ("(true ? false : true) ? 1 : 2", "2"),
        ("0.1 + .2 = 3e-1", "true"),
        ("min(3, 1.5, 2) + max(1, 2)", "7/2"),
        ("func(floor, 7/2) + ceil(7/2) + round(7/2)", "11"),
        ("mod(-7, 3)", "2"),
        ("floor(log(1000, 10)) + pow(1/4, 1/2)", "7/2"),
        ("d = 0 ? 1 : 1/d", "1"),
        ("s - 1 - d + 2 * (s + 3) * 4", "23"),
    ] {
        assert_eq!(value(DIE, expression).unwrap(), expected, "{expression}");
    }
}

#[test]
fn a_type_error_points_at_the_operand() {
    for (expression, place, cause) in [
        (
            "1 + true",
            ":1:5",
            "expected a number, but this is a Boolean",
        ),
        (
            "s=0 & (d + 1)",
            ":1:8",
            "expected a Boolean, but this is an integer",
        ),
        (
            "mod(5, 2.0)",
            ":1:8",
            "expected an integer, but this is a real number",
        ),
        ("1 <=> 1", ":1:1", "expected a Boolean"),
        ("s=0 ? 1 : false", ":1:11", "expected a number"),
        ("floor(1, 2)", ":1:1", "expected one operand"),
        ("flor(1.5)", ":1:1", "did you mean `floor`?"),
        ("s=0 & evne", ":1:7", "did you mean `even`?"),
        ("(1 + 2", ":1:1", "never closed"),
        ("99999999999999999999", ":1:1", "64 bits"),
    ] {
        let message = value(DIE, expression).unwrap_err().to_string();
        assert_mentions(&message, &format!("<property>{place}: "));
        assert_mentions(&message, cause);
    }
}

#[test]
fn an_irrational_value_is_rounded_and_cannot_be_exact() {
    let source = "dtmc const double p = pow(0.5, 0.5);
        module m x : [0..2]; [] x=0 -> p : (x'=1) + 1-p : (x'=2); endmodule";
    assert_mentions(
        &value(source, "P=? [ F x=1 ]").unwrap_err().to_string(),
        "irrational",
    );
    assert_mentions(
        &value(DIE, "log(3, 2)").unwrap_err().to_string(),
        "irrational",
    );
    let found = model(source)
        .unwrap()
        .check("P=? [ F x=1 ]", &Options::default());
    let Finding::Number(answer) = found.unwrap().get(0).unwrap() else {
        panic!("a probability is a number");
    };
    assert!((answer.lower()..=answer.upper()).contains(&0.5f64.sqrt()));
}
