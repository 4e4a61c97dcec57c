use std::io::{Read, Seek, Write};
use std::os::unix::fs::FileExt;

use super::*;
use crate::store::Staged;

/// Twice as many as stay in RAM.
const WINDOWS: usize = 64;

/// A paged file, and the words in a window.
fn paged(windows: usize) -> (Paged, Arc<File>, usize) {
    let window = start(4 << 20).expect("the system supports paging").window();
    let file = Arc::new(tempfile::tempfile().unwrap());
    file.set_len((2 * WINDOWS * window) as u64).unwrap();
    let paged = Paged::new(file.clone(), windows * window).unwrap();
    (paged, file, window / 8)
}

fn words(paged: &mut Paged) -> &mut [usize] {
    bytemuck::cast_slice_mut(paged)
}

#[test]
fn threads_that_share_windows_lose_no_write() {
    let (mut paged, _, length) = paged(WINDOWS);
    let mut shares = [const { Vec::new() }; 3];
    for (index, piece) in words(&mut paged).chunks_mut(length / 4).enumerate() {
        shares[index % 3].push((index, piece));
    }
    std::thread::scope(|scope| {
        for share in &mut shares {
            scope.spawn(|| {
                share.iter_mut().for_each(|(at, piece)| piece[7] += *at);
                share.iter_mut().rev().for_each(|(_, piece)| piece[7] *= 2);
            });
        }
    });
    for (index, piece) in words(&mut paged).chunks(length / 4).enumerate() {
        assert_eq!(piece[6..9], [0, 2 * index, 0]);
    }
}

#[test]
fn contents_survive_growth_and_thrashing() {
    let (mut paged, _, length) = paged(WINDOWS / 2);
    let mut expected = [0; 2 * WINDOWS];
    let mut step = 0;
    for windows in [WINDOWS / 2, WINDOWS * 3 / 2, 2 * WINDOWS] {
        paged.grow(windows * length * 8).unwrap();
        for _ in 0..1500 {
            step += 1;
            let window = step * 37 % windows;
            words(&mut paged)[window * length] += step;
            expected[window] += step;
        }
        if windows > WINDOWS {
            paged.pager.map(paged.pager.lock(), paged.start).unwrap();
        }
        let found = words(&mut paged).iter().step_by(length);
        assert!(found.eq(&expected[..windows]));
    }
}

#[test]
fn only_changed_windows_are_written_and_only_written_ones_are_read() {
    let (mut paged, file, length) = paged(WINDOWS);
    let on_disk = |window: usize| {
        let mut word = [0; 8];
        (file.read_exact_at(&mut word, (window * length * 8) as u64)).unwrap();
        usize::from_ne_bytes(word)
    };
    file.write_all_at(&5usize.to_ne_bytes(), 0).unwrap();
    words(&mut paged)[length] = 9;
    for _ in 0..3 {
        assert_eq!(words(&mut paged).iter().step_by(length).sum::<usize>(), 9);
    }
    assert_eq!([on_disk(0), on_disk(1)], [5, 9]);
    paged.forget();
    assert_eq!(words(&mut paged)[length], 0);
}

#[test]
fn falling_streams_are_read_ahead() {
    let (_, file, _) = paged(1);
    let mut stored = region::Window::default();
    stored.is_stored = true;
    let misses = |order: [usize; 4]| {
        let mut region = region::Region {
            start: 0,
            file: file.clone(),
            windows: vec![stored; 100],
            is_mapped: false,
        };
        order.map(|index| {
            let ahead = region.miss(index);
            region.windows[index].enter(false);
            ahead
        })
    };
    assert_eq!(misses([5, 6, 7, 8]), [None, None, Some(0..0), Some(0..0)]);
    assert_eq!(misses([9, 8, 7, 6]), [None, None, Some(4..7), Some(0..0)]);
    assert_eq!(misses([5, 50, 6, 20]), [None, None, None, None]);
}

#[test]
fn files_take_absent_windows_through_a_stage() {
    let (mut paged, _, length) = paged(4);
    let (written, read) = paged.split_at_mut(2 * length * 8);
    written[length * 8] = 3;
    let mut file = Staged(tempfile::tempfile().unwrap());
    file.write_all(written).unwrap();
    file.0.rewind().unwrap();
    file.read_exact(read).unwrap();
    assert!(written == read && read[length * 8] == 3);
}
