use super::Operator::*;
use super::*;
use crate::number::parse_rational;

/// An integer, or a real number if it has a point or a slash.
fn number(text: &str) -> Scalar {
    let real = |_| Scalar::Real(parse_rational(text).unwrap());
    text.parse().map_or_else(real, Scalar::Int)
}

fn value(operator: Operator, operands: &[&str]) -> Result<(Scalar, bool), Fault> {
    let operands: Vec<_> = operands.iter().map(|text| number(text)).collect();
    let mut irrational = false;
    Ok((operator.apply(&operands, &mut irrational)?, irrational))
}

fn x() -> Expr {
    Expr::variable(VariableId(0), Type::Int)
}

#[test]
fn rational_values_are_exact() {
    for (operator, operands, expected) in [
        (Add, &["0.1", "0.2", "1"][..], "1.3"),
        (Divide, &["4", "2"], "2.0"),
        (Round, &["-1.5"], "-1"),
        (Round, &["2.5"], "3"),
        (Floor, &["-0.5"], "-1"),
        (Modulo, &["-1", "3"], "2"),
        (Min, &["1", "1.5"], "1.0"),
        (Max, &["1", "3", "2"], "3"),
        (Power, &["-1", "9000000001"], "-1"),
        (Power, &["-1.0", "9000000000"], "1.0"),
        (Power, &["2.0", "-2"], "0.25"),
        (Power, &["8/27", "-2/3"], "9/4"),
        (Log, &["1000", "10"], "3.0"),
        (Log, &["1/4", "8"], "-2/3"),
    ] {
        let found = value(operator, operands);
        assert_eq!(found, Ok((number(expected), false)), "{operands:?}");
    }
}

#[test]
fn irrational_values_are_the_nearest_double() {
    for (operator, operands, expected) in [
        (Power, ["2", "0.5"], std::f64::consts::SQRT_2),
        (Log, ["10", "2"], std::f64::consts::LOG2_10),
        (Log, ["2", "10"], std::f64::consts::LOG10_2),
    ] {
        let expected = Scalar::Real(BigRational::from_float(expected).unwrap());
        assert_eq!(value(operator, &operands), Ok((expected, true)));
    }
}

#[test]
fn faults_are_told_apart() {
    for (operator, operands, fault) in [
        (Divide, ["1", "0"], Fault::DivisionByZero),
        (Power, ["0.0", "-1"], Fault::DivisionByZero),
        (Power, ["10", "1000000000"], Fault::Overflow),
        (Power, ["10.0", "1000000000"], Fault::TooLong),
        (Power, ["10", "1000000000.5"], Fault::BeyondDouble),
        (Power, ["2", "-1"], Fault::NegativeExponent(-1)),
        (Power, ["-8", "1/3"], Fault::NegativeBase),
        (Add, ["9223372036854775807", "1"], Fault::Overflow),
        (Modulo, ["1", "0"], Fault::Modulus(0)),
        (Log, ["2", "1"], Fault::Logarithm),
    ] {
        assert_eq!(value(operator, &operands), Err(fault), "{operands:?}");
    }
}

#[test]
fn a_fault_counts_only_where_it_is_needed() {
    let apply = |operator, operands: &[Expr]| Expr::apply(operator, operands.to_vec()).unwrap();
    let fault = apply(Divide, &[Expr::integer(1), Expr::integer(0)]);
    let positive = apply(Greater, &[x(), Expr::integer(0)]);
    let choice = apply(IfThenElse, &[positive, x(), fault]);
    assert_eq!(choice.evaluate(&[2], &mut false), Ok(number("2.0")));
    assert_eq!(
        choice.evaluate(&[0], &mut false),
        Err(Fault::DivisionByZero)
    );
}

#[test]
fn long_sums_stay_shallow_and_doubling_is_refused() {
    let grow = |times, step: fn(Expr) -> Result<Expr, Malformed>| {
        (0..times).try_fold(x(), |so_far, _| step(so_far))
    };
    let sum = grow(20_000, |sum| Expr::apply(Add, vec![sum, x()])).unwrap();
    assert_eq!(sum.evaluate(&[1], &mut false), Ok(Scalar::Int(20_001)));
    let doubled = grow(64, |sum| Expr::apply(Add, vec![sum.clone(), sum]));
    assert_eq!(doubled, Err(Malformed::TooLarge));
    let nested = grow(501, |inner| Expr::apply(Negate, vec![inner]));
    assert_eq!(nested, Err(Malformed::TooDeep));
}
