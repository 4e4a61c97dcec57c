//! What the machine or container offers. Each answer is looked up once, when first needed, so
//! small runs never pay for it.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use rustix::process::{Resource, getrlimit};

/// Stands in for the size of RAM where the system does not tell.
const ASSUMED_RAM: u64 = 8 << 30;

/// Half of the tightest limit on memory. Scratch maps need address space too, so only a quarter
/// of a limit on that is taken.
pub(super) fn default_memory() -> usize {
    static MEMORY: OnceLock<usize> = OnceLock::new();
    *MEMORY.get_or_init(|| {
        let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
        let limits = [
            cgroup_limit(Path::new("/sys/fs/cgroup"), &groups),
            getrlimit(Resource::Data).current,
            getrlimit(Resource::As).current.map(|limit| limit / 2),
        ];
        let ram = ram().unwrap_or(ASSUMED_RAM);
        let tightest = limits.into_iter().flatten().fold(ram, u64::min);
        (tightest / 2).try_into().unwrap_or(usize::MAX / 4)
    })
}

pub(super) fn default_threads() -> usize {
    static THREADS: OnceLock<usize> = OnceLock::new();
    *THREADS.get_or_init(|| std::thread::available_parallelism().map_or(1, Into::into))
}

/// The first of the usual folders that is writable and not itself in RAM.
pub(super) fn default_scratch() -> &'static Path {
    static FOLDER: OnceLock<PathBuf> = OnceLock::new();
    FOLDER.get_or_init(|| {
        let writable = |path| rustix::fs::access(path, rustix::fs::Access::WRITE_OK).is_ok();
        let usual = [std::env::temp_dir(), "/var/tmp".into(), ".".into()];
        let on_disk = usual.iter().find(|&path| writable(path) && !in_ram(path));
        on_disk.unwrap_or(&usual[0]).clone()
    })
}

fn in_ram(folder: &Path) -> bool {
    const TMPFS: u32 = 0x0102_1994;
    const RAMFS: u32 = 0x8584_58f6;
    rustix::fs::statfs(folder).is_ok_and(|system| matches!(system.f_type as u32, TMPFS | RAMFS))
}

/// The size of RAM. A container may show a smaller one in `/proc`, which many systems lack.
fn ram() -> Option<u64> {
    let listed = || {
        let text = fs::read_to_string("/proc/meminfo").ok()?;
        let total = text.lines().find_map(|l| l.strip_prefix("MemTotal:"))?;
        let kibibytes: u64 = total.split_whitespace().next()?.parse().ok()?;
        kibibytes.checked_mul(1024)
    };
    listed().or_else(physical_ram)
}

fn physical_ram() -> Option<u64> {
    // SAFETY: `sysconf` takes any number and touches no memory of ours.
    let pages = unsafe { libc::sysconf(libc::_SC_PHYS_PAGES) };
    let pages = u64::try_from(pages).ok().filter(|&pages| pages > 0)?;
    pages.checked_mul(rustix::param::page_size() as u64)
}

/// Whether the process ignores `signal`, as it does `SIGHUP` under `nohup`.
pub fn is_ignored(signal: i32) -> bool {
    // SAFETY: zeros are a valid `sigaction`, and without a new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

/// The lowest limit of the control groups listed in `groups` and of their ancestors.
fn cgroup_limit(root: &Path, groups: &str) -> Option<u64> {
    let mut limits = Vec::new();
    for line in groups.lines() {
        let mut fields = line.splitn(3, ':').skip(1);
        let (controllers, group) = (fields.next()?, fields.next()?);
        let (mount, files): (_, &[_]) = if controllers.is_empty() {
            (root.to_owned(), &["memory.max", "memory.high"])
        } else if controllers.split(',').any(|name| name == "memory") {
            (root.join("memory"), &["memory.limit_in_bytes"])
        } else {
            continue;
        };
        for group in Path::new(group.trim_start_matches('/')).ancestors() {
            let read = |file| fs::read_to_string(mount.join(group).join(file)).ok();
            let texts = files.iter().filter_map(read);
            limits.extend(texts.filter_map(|text| text.trim().parse::<u64>().ok()));
        }
    }
    limits.into_iter().min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ram_and_signals_are_known_without_proc() {
        assert!(physical_ram() >= ram() && ram() > Some(0));
        // Every Rust program starts with `SIGPIPE` ignored.
        assert!(is_ignored(libc::SIGPIPE) && !is_ignored(libc::SIGSEGV));
    }

    #[test]
    fn the_tightest_control_group_counts() -> std::io::Result<()> {
        let root = tempfile::tempdir()?;
        let root = root.path();
        fs::create_dir_all(root.join("job/step"))?;
        fs::create_dir_all(root.join("memory"))?;
        fs::write(root.join("job/step/memory.max"), "max\n")?;
        fs::write(root.join("job/memory.max"), "5000\n")?;
        fs::write(root.join("memory/memory.limit_in_bytes"), "700\n")?;
        assert_eq!(cgroup_limit(root, "0::/job/step\n"), Some(5000));
        assert_eq!(cgroup_limit(root, "3:cpu:/a\n2:memory:/a\n"), Some(700));
        assert_eq!(cgroup_limit(root, "0::/\n"), None);
        Ok(())
    }
}
