//! The longer texts of `--help`, which are also those of the man pages.

pub const ABOUT: &str = "Counts packets and bytes per flow, host or port in packet captures";

pub const DESCRIPTION: &str = "\
Counts packets and bytes per flow, host or port in packet captures, and merges saved counts.

Rows go to standard output; totals and warnings go to standard error. The exit code is 0 for
success, 1 if an input or output failed, and 2 if the command line is wrong.";

pub const EXAMPLES: &str = "\
Examples:
  flowtally monitor capture.pcap
  tcpdump -i eth0 -U -w - | flowtally monitor --interval 1s -
  flowtally flows --format csv monday.pcap.gz tuesday.pcapng
  flowtally compare --max-error 0.1% capture.pcap";

pub const MONITOR: &str = "\
The heaviest flows, hosts, networks and ports, in all or as time passes.

Each view groups the packets its own way, and lists its heaviest groups in fixed memory. A group's
estimate is never too low, and its packets and bytes are never too high. Every group above the
view's threshold is listed; a warning says when rows are near it.

Intervals follow the capture's timestamps. From a pipe to a terminal, they make a live view.";

pub const MONITOR_EXAMPLES: &str = "\
Examples:
  flowtally monitor capture.pcap
  flowtally monitor --view 'dst/24 by=bytes' --view 'src distinct=dst flags=syn,!ack' capture.pcap
  tcpdump -i eth0 -U -w - | flowtally monitor --interval 1s --window 10s -
  tcpdump -i eth0 -U -w - | flowtally monitor --name east -i 1min --save '%F/%H%M.snap' -";

pub const MONITOR_SAVE: &str = "Also save a snapshot of each interval, named by a strftime pattern \
    such as %F-%H%M.snap; - sends them to standard output in place of the rows";

pub const VIEWS: &str = "\
What to group by. Repeat the flag, or put ; between views. A view is its fields, then any options:

  src,dst,sport,dport,proto  any of these fields; flow is all five
  src/24, dst/24/56          prefix lengths for IPv4 and IPv6
  by=packets, by=bytes       what makes a group heavy
  distinct=FIELDS            also count each group's values of these
  proto=tcp, proto=47        only this protocol
  flags=syn,!ack             only TCP packets with these flags
  both                       the two directions are one group

Without it, monitor shows 'flow; src; dst distinct=src; proto,dport', or a snapshot's views.";

pub const TOP: &str = "\
The heaviest flows, from one sketch. A flow's true count lies between its at_least and its estimate.

It knows only 5-tuples, so it cannot show a flood from spoofed addresses. `flowtally monitor` can:
it also lists hosts, networks and ports, with packets, bytes and rates.";

pub const TOP_EXAMPLES: &str = "\
Examples:
  flowtally top --by bytes capture.pcap
  flowtally monitor capture.pcap          for hosts and ports too";

pub const FLOWS_EXAMPLES: &str = "\
Examples:
  flowtally flows --format csv monday.pcap.gz tuesday.pcapng
  flowtally flows --view 'dst distinct=src' --count 5 capture.pcap";

pub const COMPARE_EXAMPLES: &str = "\
Examples:
  flowtally compare --max-error 0.1% --plot error.svg capture.pcap";

pub const INFO_EXAMPLES: &str = "\
Examples:
  flowtally info east.snap
  flowtally info --format json east/2025-01-01";

pub const COMPLETIONS_EXAMPLES: &str = "\
Examples:
  eval \"$(flowtally completions bash)\"
  flowtally completions zsh > ~/.zfunc/_flowtally
  flowtally completions fish > ~/.config/fish/completions/flowtally.fish";
