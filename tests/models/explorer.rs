//! The explorer, on models and on chains that a user supplies.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Duration;

use iba::chain::{ChainState, LazyChain, Transitions};
use iba::explore::explore_chain;
use iba::verify::Model;
use iba::{Checkpoint, Error, Resources, Result};

/// Each budget and number of threads that takes another path.
fn settings() -> impl Iterator<Item = Resources> {
    let setting = |(memory, threads)| {
        Resources::default()
            .with_memory(memory)
            .with_threads(threads)
    };
    [(1 << 30, 1), (1 << 30, 3), (0, 1), (0, 2)]
        .into_iter()
        .map(setting)
}

fn refusal(source: &str) -> Error {
    let mut model = Model::parse(source, &Resources::default()).unwrap();
    model.describe().unwrap_err()
}

#[test]
fn a_models_chain_depends_on_neither_budget_nor_threads() -> Result<()> {
    // `z` outgrows its first packing, and the weights differ from state to state.
    let source = "ctmc
        module a x : [0..199]; z : int; [] x<199 -> x+1 : (x'=x+1) & (z'=z-3) + 2 : true; endmodule
        module b y : [0..199]; [] y<199 -> 1/(y+1) : (y'=y+1); endmodule
        rewards x>y : x/3; [] true : y; endrewards";
    let mut prints = Vec::new();
    for resources in settings() {
        let mut model = Model::parse(source, &resources)?;
        let chain = model.chain()?;
        assert_eq!((chain.states(), chain.transitions()), (40_000, 119_401));
        prints.push(chain.fingerprint());
    }
    assert!(prints.iter().all(|&print| print == prints[0]));
    Ok(())
}

#[test]
fn a_fault_names_its_command_and_its_state() {
    for (command, cause) in [
        (
            "(x'=x+1)",
            "x is set to 4, which is outside its range [0..3]",
        ),
        ("1/(x-3) : true", "division by zero"),
        ("(x'=min(3, x*9223372036854775807))", "integer overflow"),
        ("x/4 : true", "the probabilities sum to 0.75"),
        ("x : true + 1-x : true", "the probability -2 is negative"),
    ] {
        let source = format!(
            "dtmc module m x : [0..3]; b : bool;\n[] x<3 -> (x'=3) & (b'=true);\n[] b -> {command};\nendmodule"
        );
        let error = refusal(&source).to_string();
        let start = format!("<model>:3:1: in the state (x=3, b=true): {cause}");
        assert!(error.starts_with(&start), "{error}");
    }
}

#[test]
fn initial_states_are_found_without_trying_all() -> Result<()> {
    let model = |condition: &str| {
        format!("dtmc module m x : int; y : [0..1000000000]; endmodule init {condition} endinit")
    };
    let few = model("x>=98 & x<=100 & y=x*2");
    assert_eq!(
        Model::parse(&few, &Resources::default())?
            .describe()?
            .initial_states,
        3
    );
    for vast in ["x>0", "x>0 & y=0", "x>=0 & x<5000"] {
        assert!(refusal(&model(vast)).is_limit(), "{vast}");
    }
    assert!(
        refusal(&model("x=1 & y<0"))
            .to_string()
            .contains("no state satisfies")
    );
    Ok(())
}

#[test]
fn too_many_successors_are_refused_before_they_are_listed() {
    let coin = |i| {
        format!("module m{i} x{i} : bool; [a] true -> .5 : (x{i}'=true) + .5 : true; endmodule\n")
    };
    let error = refusal(&format!("dtmc {}", String::from_iter((0..40).map(coin))));
    assert!(
        error.to_string().contains("successors of one state"),
        "{error}"
    );
}

/// State `n` goes to `2n` and `2n + 1`, the first in two parts. Fails when it runs out of patience.
struct Tree {
    patience: AtomicU32,
}

const LEAVES: u32 = 1 << 14;

impl LazyChain for Tree {
    fn labels(&self) -> Vec<String> {
        vec!["odd".into()]
    }

    fn initial(&self) -> Result<Vec<Vec<u8>>> {
        Ok(vec![b"1".to_vec(), b"1".to_vec()])
    }

    fn transitions(&self, state: &[u8], out: &mut Transitions) -> Result<()> {
        let spent = self
            .patience
            .fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1));
        spent.or(Err(Error::Interrupted))?;
        let n: u32 = str::from_utf8(state).unwrap().parse().unwrap();
        if n % 2 == 1 {
            out.add_label(0);
        }
        for (child, sixths) in [(2 * n, 1), (2 * n + 1, 2), (2 * n, 3), (0, 0)] {
            if n < LEAVES {
                out.push(child.to_string().as_bytes(), sixths, 6)?;
            }
        }
        Ok(())
    }
}

fn tree(patience: u32) -> Tree {
    let patience = patience.into();
    Tree { patience }
}

#[test]
fn a_lazy_chain_is_numbered_breadth_first() -> Result<()> {
    for resources in settings() {
        let chain = explore_chain(&tree(u32::MAX), &resources, &Checkpoint::default())?;
        assert_eq!(chain.initial_states(), [ChainState(0)]);
        assert_eq!(chain.states(), 2 * LEAVES as usize - 1);
        for n in [1, 2, 777, LEAVES - 1] {
            let row = chain.successors(ChainState(n - 1));
            let row: Vec<_> = row.map(|(to, p)| format!("{} {p}", to.0 + 1)).collect();
            assert_eq!(
                row,
                [format!("{} 2/3", 2 * n), format!("{} 1/3", 2 * n + 1)]
            );
            assert_eq!(chain.has_label(ChainState(n - 1), "odd"), n % 2 == 1);
        }
        assert!(chain.has_label(ChainState(LEAVES), "deadlock"));
    }
    Ok(())
}

#[test]
fn a_resumed_exploration_skips_what_was_saved() -> Result<()> {
    let (folder, resources) = (
        tempfile::tempdir().unwrap(),
        Resources::default().with_threads(1),
    );
    let checkpoint = || Checkpoint::open(folder.path().join("saved"), b"", Duration::ZERO, true);
    let whole = explore_chain(&tree(u32::MAX), &resources, &Checkpoint::default())?;
    assert!(explore_chain(&tree(LEAVES), &resources, &checkpoint()?).is_err());
    // Too little patience to start afresh.
    let resumed = explore_chain(&tree(2 * LEAVES - 2), &resources, &checkpoint()?)?;
    assert_eq!(resumed.fingerprint(), whole.fingerprint());
    Ok(())
}
