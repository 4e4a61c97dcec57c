//! Compression, encodings, pipes and paths.

use std::io::{self, Read};

use iba::format::chain::open_chain;

use super::*;

/// [`TRA`] compressed by xz.
const XZ: &[u8] =
    b"\xfd\x37\x7a\x58\x5a\x00\x00\x04\xe6\xd6\xb4\x46\x02\x00\x21\x01\x16\x00\x00\x00\x74\x2f\
    \xe5\xa3\xe0\x00\x1f\x00\x1e\x5d\x00\x19\x88\x02\xea\xb9\xae\xe2\xa0\x12\xed\xae\x57\x6c\
    \x9e\xba\x1c\x48\x18\x79\x42\x17\xf7\xdc\x87\x6b\xc3\x21\x59\xc9\x00\x00\x00\x00\x84\x4d\
    \x34\x5c\x10\x37\x68\xe9\x00\x01\x3a\x20\x9a\x4b\x41\x3e\x1f\xb6\xf3\x7d\x01\x00\x00\x00\
    \x00\x04\x59\x5a";

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

/// The same text as people save it.
fn variants(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{text}");
    vec![
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        marked.clone().into(),
        utf16(&marked.replace('\n', "\r\n"), u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        gzip(utf16(&marked, u16::to_le_bytes)),
        [gzip(&text[..5]), gzip(&text[5..])].concat(),
        gzip(tar(&[("x".repeat(150), text)])),
    ]
}

/// Gives one byte per read.
struct Trickle(io::Cursor<Vec<u8>>);

impl Read for Trickle {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        (&mut self.0).take(1).read(buffer)
    }
}

#[test]
fn every_wrapping_gives_the_same_chain_however_it_arrives() -> Result<()> {
    let lab = format!("{LAB}{}", "# 🎲é\n".repeat(700)).replace("goal", "é🎲");
    for (tra, lab) in variants(TRA).into_iter().zip(variants(&lab)) {
        let expected = CHAIN.replace("goal", "é🎲");
        assert_eq!(show(labelled(&tra, &lab)), expected);
        let slow = |bytes| Input::from_reader("c", Trickle(io::Cursor::new(bytes)));
        let chain = read_chain(slow(tra)?, Some(slow(lab)?), &Resources::default());
        assert_eq!(show(chain), expected);
    }
    assert_eq!(show(labelled(XZ, LAB)), CHAIN);
    Ok(())
}

#[test]
fn lines_are_counted_alike_in_every_wrapping() {
    let padded = TRA.replace("1 1 1", &format!("{}1 9 1", "\n".repeat(70_000)));
    for bytes in variants(&padded) {
        assert_refused(read(bytes, None), "c:70004: state 9");
    }
}

#[test]
fn damaged_wrappers_are_refused() {
    for packed in [gzip(TRA), gzip(tar(&[("c", TRA)])), XZ.to_vec()] {
        (0..packed.len()).for_each(|end| assert!(read(&packed[..end], None).is_err(), "{end}"));
        let mut altered = packed.clone();
        altered[packed.len() - 6] ^= 1;
        assert_refused(read(altered, None), "damaged");
    }
    assert_refused(
        read(tar(&[("c.tra", TRA), ("c.lab", LAB)]), None),
        "several files",
    );
    assert_refused(read(&tar(&[("c", TRA)])[..520], None), "cut short");
    assert_refused(
        read(
            (0..9).fold(TRA.into(), |inner: Vec<u8>, _| gzip(inner)),
            None,
        ),
        "limit",
    );
    assert_refused(read(b"PK\x03\x04", None), "zip");
    assert_refused(read(b"\xFF\xFE3\0 ", None), "UTF-16");
    assert_refused(
        labelled(TRA, b"# x\n0=\"\xE9chec\"\n"),
        "c.lab:2: the byte 0xE9 is not UTF-8",
    );
}

#[test]
fn opening_waits_only_until_the_format_shows() {
    struct Stalled;
    impl Read for Stalled {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::ErrorKind::WouldBlock.into())
        }
    }
    for start in [&b"HOA: v1\n"[..], b"\x89IBAauto\x01\0\0\0\0\0\0\0"] {
        assert!(Input::from_reader("pipe", start.chain(Stalled)).is_ok());
    }
    assert!(Input::from_reader("pipe", b"3 4".chain(Stalled)).is_err());
}

#[test]
fn labels_are_found_beside_the_transitions() {
    let folder = tempfile::tempdir().unwrap();
    let save = |name: &str, bytes: &[u8]| {
        std::fs::write(folder.path().join(name), bytes).unwrap();
        folder.path().join(name)
    };
    let open = |path, labels| open_chain(path, labels, &Resources::default());
    let lab = save("m.pm.lab.gz", &gzip(LAB));
    assert_eq!(show(open(save("m.pm.tra", TRA.as_bytes()), None)), CHAIN);
    assert_eq!(show(open(save("m.pm.tra.xz", XZ), None)), CHAIN);
    assert_eq!(show(open(save("other", XZ), Some(&lab))), CHAIN);
    assert_eq!(
        show(open(save("other", XZ), None)),
        CHAIN.replace("goal ", "")
    );
    assert_refused(open(save("empty", b""), None), "the file is empty");
    assert_refused(open(folder.path().into(), None), "a directory");
    let missing = open(folder.path().join("missing"), None).unwrap_err();
    assert!(matches!(missing, Error::Io { path, .. } if path.ends_with("missing")));
}

#[test]
fn what_has_been_read_outlives_its_file() -> Result<()> {
    use iba::format::{omega, stream};
    let resources = Resources::default();
    let hoa = "HOA: v1 Start: 0 AP: 0 Acceptance: 1 Inf(0) --BODY-- State: 0 [t] 0 {0} --END--\n";
    let mut binary = Vec::new();
    let mut writer = stream::Writer::new(&mut binary, &resources)?;
    for automaton in omega::read_automata(Input::from_bytes("a", hoa)?, &resources)? {
        writer.write(&automaton?)?;
    }
    writer.finish()?;
    for bytes in [hoa.as_bytes(), &binary] {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        let mut automata = omega::read_automata(Input::open(&file)?, &resources)?;
        let automaton = automata.next().unwrap()?;
        file.as_file().set_len(0).unwrap();
        let mut text = Vec::new();
        omega::write_hoa(&automaton, &mut text)?;
        assert!(String::from_utf8_lossy(&text).contains("[t] 0"));
        assert!(automata.next().is_none());
    }
    Ok(())
}
