//! Defines a Markov chain in code, stores its reachable part and checks it.
//!
//! A gambler with 3 coins bets one at a time and wins with probability 2/5, until ruined or rich.

use iba::chain::{LazyChain, Transitions};
use iba::check::{Options, check};
use iba::explore::explore_chain;
use iba::ltl::{Formula, Translation};
use iba::{Checkpoint, Resources, Result};

/// A state is one byte: the number of coins.
struct Gambler {
    goal: u8,
}

impl LazyChain for Gambler {
    fn labels(&self) -> Vec<String> {
        vec!["poor".into(), "rich".into()]
    }

    fn initial(&self) -> Result<Vec<Vec<u8>>> {
        Ok(vec![vec![3]])
    }

    fn transitions(&self, state: &[u8], out: &mut Transitions) -> Result<()> {
        let coins = state[0];
        if coins <= 1 {
            out.add_label(0);
        }
        if coins == self.goal {
            out.add_label(1);
        }
        if coins == 0 || coins == self.goal {
            return out.push(state, 1, 1);
        }
        out.push(&[coins + 1], 2, 5)?;
        out.push(&[coins - 1], 3, 5)
    }
}

fn main() -> Result<()> {
    let resources = Resources::default();
    let chain = explore_chain(&Gambler { goal: 10 }, &resources, &Checkpoint::default())?;

    let mut comeback = Translation::new(&Formula::parse("F (poor & F rich)")?)?;
    let mut options = Options::default();
    options.solve.exact = true;
    let report = check(&chain, &mut comeback, &options, &resources)?;
    println!("{}", report.answers[0]);
    Ok(())
}
