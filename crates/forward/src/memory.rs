//! How much memory a program may take.

/// The least of the machine's memory, the limit of its container and that on this program. None where the system does not say.
pub fn available() -> Option<f64> {
    let number = |path: &str, label: &str| {
        let text = std::fs::read_to_string(path).ok()?;
        text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse::<f64>().ok()
    };
    let limits = [
        number("/proc/meminfo", "MemTotal:").map(|kilobytes| 1024.0 * kilobytes),
        number("/sys/fs/cgroup/memory.max", ""),
        number("/sys/fs/cgroup/memory/memory.limit_in_bytes", ""),
        number("/proc/self/limits", "Max address space"),
    ];
    limits.into_iter().flatten().reduce(f64::min)
}
