use std::thread;

use super::*;
use crate::cluster::on_threads_serving;
use crate::{Resources, Shortage};

/// Runs `work` as one job on each of `size` ranks, and gives their results.
pub(crate) fn together<T: Send>(
    size: usize,
    work: impl Fn(&Ranks) -> Result<T> + Sync,
) -> Vec<Result<T>> {
    let run = |ranks: Ranks| ranks.finish(work(&ranks));
    thread::scope(|scope| {
        let start = |link| scope.spawn(|| run(Ranks::over(link)));
        let threads: Vec<_> = ThreadLink::mesh(size).into_iter().map(start).collect();
        threads.into_iter().map(|t| t.join().unwrap()).collect()
    })
}

#[test]
fn batches_of_any_length_arrive() {
    let batch = |from: usize, to: usize| vec![(from * 10 + to) as u32; from * 59 + to];
    for size in 1..=4 {
        let results = together(size, |ranks| {
            let own = ranks.rank();
            let out: Vec<_> = (0..size).map(|to| batch(own, to)).collect();
            let expected: Vec<_> = (0..size).map(|from| batch(from, own)).collect();
            assert_eq!(ranks.exchange(&out)?, expected);
            assert_eq!(ranks.broadcast(&batch(own + 2, 1))?, batch(2, 1));
            let gathered = ranks.gather(&[own])?.concat();
            assert_eq!(gathered.len(), if own == 0 { size } else { 0 });
            assert_eq!(ranks.each(own)?, Vec::from_iter(0..size));
            assert_eq!(ranks.any(own == 2)?, size > 2);
            assert_eq!(ranks.sum(3)?, 3 * size as u64);
            Ok(())
        });
        assert!(results.iter().all(Result::is_ok));
    }
}

#[test]
fn ranks_that_make_different_calls_all_fail() {
    let results = together(3, |ranks| match ranks.rank() {
        0 => Ok(()),
        1 => ranks.all_gather(&[0u8; 999]).map(drop),
        _ => ranks.all_gather(&[0u64; 999]).map(drop),
    });
    for result in results {
        assert!(result.unwrap_err().to_string().contains("out of step"));
    }
}

/// Makes three exchanges, unless the payload names this rank and one of them.
fn falter(ranks: &Ranks, payload: &[u8], _: &Resources) -> Result<()> {
    for step in 0..=3 {
        if payload == [ranks.rank() as u8, step] {
            return Err(Error::memory("x".repeat(200 * step as usize)));
        }
        if step < 3 {
            ranks.all_gather(&vec![0u64; 100 * step as usize])?;
        }
    }
    Ok(())
}

#[test]
fn an_error_anywhere_reaches_rank_0_and_the_next_job_works() {
    let typed = Resources::default().with_typed_errors();
    on_threads_serving(&[("falter", falter)], 3, &typed, |resources| {
        let run = |kind, payload: &[u8]| {
            resources.job(kind, payload, |ranks| falter(ranks, payload, resources))
        };
        for (rank, step) in itertools::iproduct!(0..3, 0..=3) {
            let error = run("falter", &[rank, step]).unwrap_err();
            let Some(Shortage::Memory { what }) = error.shortage() else {
                panic!("{error:?}");
            };
            assert_eq!(what.len(), 200 * step as usize);
            run("falter", &[]).unwrap();
        }
        let error = run("other", &[]).unwrap_err().to_string();
        assert!(error.starts_with("rank 1 does not know a job"), "{error}");
    });
}

#[test]
fn state_is_kept_as_long_as_its_lease() {
    fn count(ranks: &Ranks, payload: &[u8], _: &Resources) -> Result<()> {
        let id = u64::from(payload[0]);
        let earlier = ranks.kept::<u64>(id).map_or(0, |count| *count);
        ranks.keep(id, Arc::new(earlier + 1));
        assert_eq!(ranks.sum(earlier)?, u64::from(payload[1]));
        Ok(())
    }
    on_threads_serving(&[("count", count)], 2, &Resources::default(), |resources| {
        let lease = resources.lease();
        let id = lease.id() as u8;
        let expect = |sum: u8| {
            let work = |ranks: &Ranks| {
                assert_eq!((resources.ranks(), ranks.size()), (1, 2));
                count(ranks, &[id, sum], resources)
            };
            resources.job("count", &[id, sum], work).unwrap();
        };
        expect(0);
        expect(2);
        drop(lease);
        expect(0);
        let tally = resources.cluster().unwrap().dismiss().tallies()["count"];
        // Each job has its announcement, one sum and its end.
        assert_eq!((tally.jobs, tally.traffic.messages), (3, 9));
        assert_eq!(tally.traffic.bytes, 9 * size_of::<Envelope>() as u64);
        assert_eq!((resources.ranks(), resources.alone().ranks()), (2, 1));
    });
}
