//! What each rank held and sent, as a line of JSON for the file that `IBA_CLUSTER_LOG` names.

use std::fs::{self, File};
use std::io::Write;

use serde_json::{Map, Value, json};

use crate::Resources;
use crate::store::Ranks;

/// The account of one rank.
pub(super) struct Log {
    resident_at_start: Option<u64>,
}

impl Log {
    pub(super) fn begin() -> Self {
        Self {
            resident_at_start: status_bytes("VmRSS:"),
        }
    }

    /// Appends the line, if rank 0 is asked to. All ranks call this after the last job.
    pub(super) fn end(self, ranks: &Ranks, resources: &Resources) {
        let describe = |(kind, tally): (String, crate::store::ranks::Tally)| {
            let entry = json!({
                "count": tally.jobs,
                "seconds": tally.time.as_secs_f64(),
                "waiting_seconds": tally.traffic.waiting.as_secs_f64(),
                "states": tally.states,
                "exchanges": tally.traffic.exchanges,
                "messages": tally.traffic.messages,
                "bytes": tally.traffic.bytes,
            });
            (kind, entry)
        };
        let own = json!({
            "memory": resources.memory(),
            "threads": resources.threads(),
            "resident_at_start": self.resident_at_start,
            "resident_peak": status_bytes("VmHWM:"),
            "jobs": Map::from_iter(ranks.tallies().into_iter().map(describe)),
        });
        let Ok(all) = ranks.gather(own.to_string().as_bytes()) else {
            return;
        };
        let Some(path) = std::env::var_os("IBA_CLUSTER_LOG").filter(|_| ranks.rank() == 0) else {
            return;
        };
        let parse = |bytes: &Vec<u8>| serde_json::from_slice(bytes).unwrap_or_default();
        let line = json!({ "ranks": all.iter().map(parse).collect::<Vec<Value>>() });
        let file = File::options().append(true).create(true).open(&path);
        if let Err(error) = file.and_then(|mut file| file.write_all(format!("{line}\n").as_bytes()))
        {
            resources.warn(&format!("{}: {error}", path.display()));
        }
    }
}

/// A size that Linux lists for this process.
fn status_bytes(key: &str) -> Option<u64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let value = status.lines().find_map(|line| line.strip_prefix(key))?;
    Some(value.split_whitespace().next()?.parse::<u64>().ok()? << 10)
}
