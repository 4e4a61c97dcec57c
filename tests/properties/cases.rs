//! Filters, arithmetic and faults, on chains whose values are known.

use iba::verify::{Finding, Selection};
use num_traits::ToPrimitive;

use crate::{encloses, everywhere, first, model, options};

/// Knuth and Yao's die: 13 states, of which the six with `s=7` are the faces.
const DIE: &str = "dtmc
    module die
        s : [0..7]; d : [0..6];
        [] s=0 -> 0.5:(s'=1) + 0.5:(s'=2);
        [] s=1 -> 0.5:(s'=3) + 0.5:(s'=4);
        [] s=2 -> 0.5:(s'=5) + 0.5:(s'=6);
        [] s=3 -> 0.5:(s'=1) + 0.5:(s'=7)&(d'=1);
        [] s=4 | s=5 -> 0.5:(s'=7)&(d'=2*s-6) + 0.5:(s'=7)&(d'=2*s-5);
        [] s=6 -> 0.5:(s'=2) + 0.5:(s'=7)&(d'=6);
        [] s=7 -> true;
    endmodule
    rewards s<7 : 1; endrewards";

#[test]
fn numbers_have_close_bounds_and_their_fractions() {
    let cases = [
        ("1 - P=? [ F d=1 ]", "5/6"),
        ("-P=? [ F d=1 ] * R=? [ F s=7 ]", "-11/18"),
        ("P=? [ F d=1 ] - P=? [ F d=2 ]", "0"),
        ("P=? [ F d=1 ] - 0.166666666666", "1/1500000000000"),
        ("floor(6 * P=? [ F d=1 ])", "1"),
        ("ceil(6 * P=? [ F d=1 ]) + round(3 * P=? [ F d=1 ])", "2"),
        ("mod(floor(60 * P=? [ F d=1 ]), 7)", "3"),
        ("pow(P=? [ F d=1 ] - 1, -3)", "-216/125"),
        ("pow(P=? [ F d=1 ] * 2 / 3, 0.5)", "1/3"),
        ("min(P=? [ F d=1 ], 0.2, R=? [ F d=1 ])", "1/6"),
        ("max(P=? [ F d=1 ], 1/6)", "1/6"),
        ("1 / R=? [ F d=1 ]", "0"),
        ("2 * R=? [ F d=1 ] + 1", "inf"),
        ("P>0 [ F d=7 ] ? 1 / P=? [ F d=7 ] : s + 2", "2"),
        ("filter(min, R=? [ F s=7 ], s<7)", "1"),
        ("filter(max, R=? [ F s=7 ])", "11/3"),
        ("filter(max, R=? [ F d=1 ])", "inf"),
        ("filter(sum, P=? [ F d=1 ])", "13/6"),
        ("filter(avg, d, s=7)", "7/2"),
        ("filter(count, P>=1/3 [ F d=1 ])", "3"),
        ("filter(first, d + P=? [ F d=1 ], s=7)", "2"),
        ("filter(state, S=? [ d>4 ], s=6)", "5/6"),
        ("filter(sum, s, filter(argmax, R=? [ F s=7 ], s>0))", "3"),
        ("filter(sum, s, filter(argmin, R=? [ F s=7 ], s<7))", "9"),
        ("P=? [ F d=1 given F s=1 ]", "1/3"),
        ("P=? [ F P>=0.5 [ X d=2 ] ]", "1/3"),
        ("R=? [ (F d=1) | (F d>1) ]", "11/3"),
        ("R=? [ X X s>2 ]", "2"),
        ("T=? [ F s=7 ]", "11/3"),
        ("R=? [ (X s=1) | (X s!=1) ]", "0"),
        ("R=? [ (X s=1) | (F s=7) ]", "7/3"),
        ("R=? [ s<3 U s=3 ]", "inf"),
    ];
    for (property, value) in cases {
        for exact in [false, true] {
            let found = first(&mut model(DIE), property, exact);
            let found = found.unwrap_or_else(|error| panic!("{property}: {error}"));
            assert!(
                encloses(&found, &value.parse().ok()),
                "{property}: {found:?}"
            );
        }
    }
}

#[test]
fn verdicts_are_exact() {
    let cases = [
        ("P=? [ F d=1 ] = P=? [ F d=6 ]", true),
        ("P>1/6 [ F d=1 ]", false),
        ("P>0.16666666666666666666666666666 [ F d=1 ]", true),
        ("P<0.16666666666666666666666666667 [ F d=1 ]", true),
        ("R<=11/3 [ F s=7 ] & !(R<11/3 [ F s=7 ])", true),
        ("R>1e300 [ F d=1 ]", true),
        ("P>=1 [ F s=7 ] <=> A [ F s=7 ]", false),
        ("P>0 [ F d=7 ] => P>0.5 [ F s=1 given F d=7 ]", true),
        ("filter(forall, P>0 [ F d=1 ] => 1/(2-s) != 0)", true),
        ("filter(exists, E [ G s<7 ], s=4)", false),
        ("log(P=? [ F d=1 ], 2) < -2.5", true),
    ];
    for (property, holds) in cases {
        let found = first(&mut model(DIE), property, false);
        let found = found.unwrap_or_else(|error| panic!("{property}: {error}"));
        assert_eq!(found, Finding::Bool(holds), "{property}");
    }
}

#[test]
fn a_value_that_does_not_exist_is_an_error() {
    let cases = [
        ("P=? [ F d=1 given F d=7 ]", "probability 0"),
        ("P>0 [ F d=1 given G s<7 ]", "probability 0"),
        ("1 / (P=? [ F d=1 ] - 1/6)", "division by zero"),
        ("0 * (1 / (P=? [ F d=1 ] - 1/6))", "division by zero"),
        ("R=? [ F d=1 ] - R=? [ F d=2 ]", "infinite"),
        ("floor(R=? [ F d=1 ])", "infinite"),
        ("filter(min, P=? [ F d=1 ], d=7)", "no state"),
        ("filter(state, P=? [ F d=1 ], s=7)", "exactly one"),
        ("R=? [ G s<7 ]", "co-safe"),
    ];
    for (property, cause) in cases {
        let error = first(&mut model(DIE), property, false).unwrap_err();
        assert!(error.to_string().contains(cause), "{property}: {error}");
    }
}

#[test]
fn an_irrational_result_has_bounds_and_no_fraction() {
    let property = "pow(P=? [ F d=1 ], 0.5)";
    let root = iba::BigRational::from_float(6f64.sqrt().recip());
    assert!(encloses(
        &first(&mut model(DIE), property, false).unwrap(),
        &root
    ));
    let error = first(&mut model(DIE), property, true).unwrap_err();
    assert!(error.to_string().contains("irrational"), "{error}");
}

#[test]
fn a_filter_gives_a_range_or_a_list() {
    let mut die = model(DIE);
    let range = first(&mut die, "filter(range, P=? [ F d=1 ], s<2)", false).unwrap();
    let Finding::Range(ends) = range else {
        panic!("{range:?}")
    };
    assert!(encloses(&ends[0], &"1/6".parse().ok()) && encloses(&ends[1], &"1/3".parse().ok()));

    let listing = "filter(print, P=? [ X s=7 ], s>2 & s<5)";
    let list = die
        .check(listing, &options(true, Selection::Initial))
        .unwrap();
    let value = |index| crate::exact_value(&list.get(index).unwrap())?.to_f64();
    assert_eq!(
        (0..list.len()).filter_map(value).collect::<Vec<_>>(),
        [0.5, 1.0]
    );

    let best = everywhere(&mut die, "filter(argmax, P=? [ F d=2 ], s<7)", false);
    assert!(
        best.iter()
            .all(|(s, found)| *found == Finding::Bool(*s == 4))
    );
}

#[test]
fn a_long_ring_has_its_shares_and_times() {
    let ring =
        "ctmc module m x : [0..2999]; [] true -> 1 + mod(x, 2) : (x'=mod(x+1, 3000)); endmodule";
    let found = first(&mut model(ring), "S=? [ mod(x, 2)=0 ]", false).unwrap();
    assert!(encloses(&found, &"2/3".parse().ok()), "{found:?}");
    let found = first(&mut model(ring), "T=? [ F x=4 ]", false).unwrap();
    assert!(encloses(&found, &"3".parse().ok()), "{found:?}");
}

#[test]
fn an_endless_model_is_explored_only_as_far_as_needed() {
    let walk = "dtmc module m x : int init 0; [] true -> 0.5:(x'=x+1) + 0.5:(x'=x-1); endmodule
        rewards true : 1; endrewards";
    let cases = [
        ("P=? [ x>-1 U x=2 ]", "1/3"),
        ("P=? [ F<=2 x=2 ] + R=? [ C<=5 ]", "21/4"),
        ("R=? [ F x*x=9 ]", "9"),
        ("P=? [ (G F x=1) & (G x*x<4) ]", "0"),
    ];
    for (property, value) in cases {
        let found = first(&mut model(walk), property, false).unwrap();
        assert!(
            encloses(&found, &value.parse().ok()),
            "{property}: {found:?}"
        );
    }
}
