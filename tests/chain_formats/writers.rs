//! What is written reads back as the same chain.

use std::fs;

use iba::format::chain::save_explicit;

use super::*;

/// A combined file as it is written, with numbers of every width and variables of every range.
const COMBINED: &str = "# Transitions (CTMC)\n3 5\n0 0 1/3\n0 1 0.25\n0 2 12\n1 2 0.000000000000000000000000000001\n2 2 1\n\n\
    # States\n(b,wide,fixed,x)\n0:(true,-9223372036854775808,5,-4)\n1:(false,9223372036854775807,5,3)\n2:(false,0,5,0)\n\n\
    # Labels\n0=\"init\" 1=\"deadlock\" 2=\"//\" 3=\"[x > 1]\"\n0: 0 3\n1: 0 2\n2: 1\n\n\
    # Reward structure\n# State rewards\n3 0\n\n# Reward structure\n# Transition rewards\n3 1\n1 2 1/7\n\n\
    # Reward structure \"time\"\n# State rewards\n3 2\n0 0.5\n2 3\n\n# Reward structure \"time\"\n# Transition rewards\n3 0\n\n\
    # Reward structure \"free\"\n# State rewards\n3 0\n\n# Reward structure \"free\"\n# Transition rewards\n3 0\n";

fn load(bytes: impl AsRef<[u8]>) -> Result<Chain> {
    open(&[("c", bytes)], |_| {}).0
}

fn text(chain: &Chain, format: ChainFormat) -> Result<String> {
    Ok(String::from_utf8_lossy(&written(chain, format)?).into())
}

#[test]
fn every_format_keeps_what_it_can_hold() -> Result<()> {
    let dtmc = (COMBINED
        .replace("CTMC", "DTMC")
        .replace("0 2 12", "0 2 5/12"))
    .replace("0.000000000000000000000000000001", "1");
    let dyadic = dtmc.replace("1/3", "0.5").replace("5/12", "0.25");
    for source in [COMBINED, &dtmc, &dyadic] {
        let chain = load(source)?;
        assert_eq!(text(&chain, ChainFormat::Tra)?, source);
        let umb = written(&chain, ChainFormat::Umb)?;
        assert_eq!(text(&load(gzip(&umb))?, ChainFormat::Tra)?, source);
        assert_eq!(text(&load(umb)?, ChainFormat::Tra)?, source);
        let drn = load(written(&chain, ChainFormat::Drn)?)?;
        assert_eq!(
            show(Ok(load(source)?)),
            show(load(written(&drn, ChainFormat::Tra)?))
        );
        assert_eq!(drn.exit_rate(ChainState(0)), chain.exit_rate(ChainState(0)));
        assert!(extras(Ok(chain)).ends_with(&extras(Ok(drn))));
    }
    Ok(())
}

#[test]
fn names_stay_names_or_are_refused() -> Result<()> {
    let mut chain = labelled(TRA, "#DECLARATION\ninit a\"]\\N\n#END\n0 init\n1 a\"]\\N\n")?;
    assert!(text(&chain, ChainFormat::Dot)?.contains(r#"1 [label="1\n{a\"]\\N}"]"#));
    for format in [ChainFormat::Drn, ChainFormat::Tra] {
        assert!(written(&chain, format).is_err_and(|e| e.to_string().contains("cannot hold")));
    }
    chain.declare_label("two\nlines")?;
    let back = load(written(&chain, ChainFormat::Umb)?)?;
    assert!(back.labels().sorted().eq(chain.labels().sorted()));
    Ok(())
}

#[test]
fn explicit_files_appear_together_or_not_at_all() -> Result<()> {
    let (folder, resources) = (tempfile::tempdir().unwrap(), Resources::default());
    let path = folder.path().join("m.tra");
    let listing = || {
        let entries = fs::read_dir(folder.path())
            .unwrap()
            .map(|entry| entry.unwrap().path());
        entries
            .map(|path| (fs::read(&path).ok(), path))
            .sorted()
            .collect_vec()
    };
    let (large, small) = (load(COMBINED)?, labelled(TRA, LAB)?);
    save_explicit(&small, &path, &resources)?;
    let refused = |chain, cause: &str| {
        let (before, error) = (
            listing(),
            save_explicit(chain, &path, &resources).unwrap_err(),
        );
        assert!(error.to_string().contains(cause), "{error}");
        assert_eq!(listing(), before);
    };
    for (obstacle, cause) in [
        ("m3.trew", "not an ordinary file"),
        ("m2.tra", "m2.srew has the name"),
    ] {
        fs::create_dir(folder.path().join(obstacle)).unwrap();
        refused(&large, cause);
        fs::remove_dir(folder.path().join(obstacle)).unwrap();
    }
    assert_eq!(save_explicit(&large, &path, &resources)?.len(), 9);
    assert_eq!(listing().len(), 9);
    let back = open_chain_with(&path, &ReadOptions::default(), &resources)?;
    assert_eq!(text(&back, ChainFormat::Tra)?, COMBINED);
    refused(&small, "m.sta would be taken for a part");
    Ok(())
}
