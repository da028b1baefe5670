# Print an optspec for argparse to handle cmd's options that are independent of any subcommand.
function __fish_flowtally_global_optspecs
    string join \n h/help V/version
end

function __fish_flowtally_needs_command
    # Figure out if the current invocation already has a command.
    set -l cmd (commandline -opc)
    set -e cmd[1]
    argparse -s (__fish_flowtally_global_optspecs) -- $cmd 2>/dev/null
    or return
    if set -q argv[1]
        # Also print the command, so this can be used to figure out what it is.
        echo $argv[1]
        return 1
    end
    return 0
end

function __fish_flowtally_using_subcommand
    set -l cmd (__fish_flowtally_needs_command)
    test -z "$cmd"
    and return 1
    contains -- $cmd[1] $argv
end

complete -c flowtally -n "__fish_flowtally_needs_command" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c flowtally -n "__fish_flowtally_needs_command" -s V -l version -d 'Print version'
complete -c flowtally -n "__fish_flowtally_needs_command" -f -a "monitor" -d 'The heaviest flows, hosts, networks and ports, in all or as time passes'
complete -c flowtally -n "__fish_flowtally_needs_command" -f -a "top" -d 'The heaviest flows, from one sketch; monitor also shows hosts, ports and rates'
complete -c flowtally -n "__fish_flowtally_needs_command" -f -a "flows" -d 'Every flow, or every group of a view, with its exact packets and bytes'
complete -c flowtally -n "__fish_flowtally_needs_command" -f -a "compare" -d 'Each structure\'s memory, error and speed on this traffic, and the C settings of the smallest'
complete -c flowtally -n "__fish_flowtally_needs_command" -f -a "info" -d 'What each snapshot holds: its kind, settings, views, time and totals'
complete -c flowtally -n "__fish_flowtally_needs_command" -f -a "completions" -d 'A script that lets a shell complete these commands and flags'
complete -c flowtally -n "__fish_flowtally_needs_command" -f -a "help" -d 'Print this message or the help of the given subcommand(s)'
complete -c flowtally -n "__fish_flowtally_using_subcommand monitor" -l view -d 'What to group by, such as src or \'dst/24 by=bytes\'; may be repeated [default: \'flow; src; dst distinct=src; proto,dport\', or a snapshot\'s]' -r
complete -c flowtally -n "__fish_flowtally_using_subcommand monitor" -s n -l count -d 'How many groups to show of each view' -r
complete -c flowtally -n "__fish_flowtally_using_subcommand monitor" -s m -l memory -d 'Memory for one view and one interval [default: 256KiB or a snapshot\'s, and more for a large --count]' -r
complete -c flowtally -n "__fish_flowtally_using_subcommand monitor" -l seed -d 'Seeds the hash: a number, or random. Keep it secret if traffic may be hostile [default: 0, or a snapshot\'s]' -r
complete -c flowtally -n "__fish_flowtally_using_subcommand monitor" -s i -l interval -d 'Show rows for each stretch of this length, such as 1s or 5min [default: 1s with --window or --listen, or else none]' -r
complete -c flowtally -n "__fish_flowtally_using_subcommand monitor" -l window -d 'Let each interval\'s rows cover this much, a multiple of the interval [default: one interval]' -r
complete -c flowtally -n "__fish_flowtally_using_subcommand monitor" -s l -l listen -d 'Serve the last window as Prometheus metrics, such as on 127.0.0.1:9464' -r
complete -c flowtally -n "__fish_flowtally_using_subcommand monitor" -l name -d 'Name the probe in the snapshots that are saved, so that one given twice is counted once' -r
complete -c flowtally -n "__fish_flowtally_using_subcommand monitor" -s b -l by -d 'What makes a row heavy [default: packets, unless a snapshot decides]' -r -f -a "packets\t'The number of frames'
bytes\t'The frames\' lengths on the wire'"
complete -c flowtally -n "__fish_flowtally_using_subcommand monitor" -l inner -d 'Count the flows inside tunnels, entering at most DEPTH of them [default: none, or as a snapshot did]' -r
complete -c flowtally -n "__fish_flowtally_using_subcommand monitor" -s f -l format -d 'How to print the rows' -r -f -a "table\t'Aligned columns, for people'
csv\t'Comma-separated values under a header'
json\t'An array with an object for each row'"
complete -c flowtally -n "__fish_flowtally_using_subcommand monitor" -s w -l save -d 'Also save a snapshot of each interval, named by a strftime pattern such as %F-%H%M.snap; - sends them to standard output in place of the rows' -r -F
complete -c flowtally -n "__fish_flowtally_using_subcommand monitor" -l replay -d 'The pipe carries a stored capture, so let no pause in it close an interval'
complete -c flowtally -n "__fish_flowtally_using_subcommand monitor" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c flowtally -n "__fish_flowtally_using_subcommand top" -s m -l memory -d 'Memory for the sketch\'s counters, such as 256KiB [default: 1MiB, or a snapshot\'s]' -r
complete -c flowtally -n "__fish_flowtally_using_subcommand top" -s n -l count -d 'How many flows to show' -r
complete -c flowtally -n "__fish_flowtally_using_subcommand top" -l seed -d 'Seeds the hash: a number, or random. Keep it secret if traffic may be hostile [default: 0, or a snapshot\'s]' -r
complete -c flowtally -n "__fish_flowtally_using_subcommand top" -s b -l by -d 'What makes a row heavy [default: packets, unless a snapshot decides]' -r -f -a "packets\t'The number of frames'
bytes\t'The frames\' lengths on the wire'"
complete -c flowtally -n "__fish_flowtally_using_subcommand top" -l inner -d 'Count the flows inside tunnels, entering at most DEPTH of them [default: none, or as a snapshot did]' -r
complete -c flowtally -n "__fish_flowtally_using_subcommand top" -s f -l format -d 'How to print the rows' -r -f -a "table\t'Aligned columns, for people'
csv\t'Comma-separated values under a header'
json\t'An array with an object for each row'"
complete -c flowtally -n "__fish_flowtally_using_subcommand top" -s w -l save -d 'Also save the counts as a snapshot; - sends it to standard output in place of the rows' -r -F
complete -c flowtally -n "__fish_flowtally_using_subcommand top" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c flowtally -n "__fish_flowtally_using_subcommand flows" -l view -d 'Count groups in place of flows, such as src or \'dst/24 by=bytes\'; may be repeated' -r
complete -c flowtally -n "__fish_flowtally_using_subcommand flows" -s n -l count -d 'How many rows to show [default: all]' -r
complete -c flowtally -n "__fish_flowtally_using_subcommand flows" -s b -l by -d 'What makes a row heavy [default: packets, unless a snapshot decides]' -r -f -a "packets\t'The number of frames'
bytes\t'The frames\' lengths on the wire'"
complete -c flowtally -n "__fish_flowtally_using_subcommand flows" -l inner -d 'Count the flows inside tunnels, entering at most DEPTH of them [default: none, or as a snapshot did]' -r
complete -c flowtally -n "__fish_flowtally_using_subcommand flows" -s f -l format -d 'How to print the rows' -r -f -a "table\t'Aligned columns, for people'
csv\t'Comma-separated values under a header'
json\t'An array with an object for each row'"
complete -c flowtally -n "__fish_flowtally_using_subcommand flows" -s w -l save -d 'Also save the counts as a snapshot; - sends it to standard output in place of the rows' -r -F
complete -c flowtally -n "__fish_flowtally_using_subcommand flows" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c flowtally -n "__fish_flowtally_using_subcommand compare" -s m -l memory -d 'Sizes to try for the sketches and TopK, such as 64KiB,1MiB [default: some that suit the flows]' -r
complete -c flowtally -n "__fish_flowtally_using_subcommand compare" -l max-error -d 'The mean relative error that the recommended choice may have, such as 0.001 or 0.1%' -r
complete -c flowtally -n "__fish_flowtally_using_subcommand compare" -l plot -d 'Draw error against memory' -r -F
complete -c flowtally -n "__fish_flowtally_using_subcommand compare" -s b -l by -d 'What makes a row heavy [default: packets, unless a snapshot decides]' -r -f -a "packets\t'The number of frames'
bytes\t'The frames\' lengths on the wire'"
complete -c flowtally -n "__fish_flowtally_using_subcommand compare" -l inner -d 'Count the flows inside tunnels, entering at most DEPTH of them [default: none, or as a snapshot did]' -r
complete -c flowtally -n "__fish_flowtally_using_subcommand compare" -s f -l format -d 'How to print the rows' -r -f -a "table\t'Aligned columns, for people'
csv\t'Comma-separated values under a header'
json\t'An array with an object for each row'"
complete -c flowtally -n "__fish_flowtally_using_subcommand compare" -s w -l save -d 'Also save the counts as a snapshot; - sends it to standard output in place of the rows' -r -F
complete -c flowtally -n "__fish_flowtally_using_subcommand compare" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c flowtally -n "__fish_flowtally_using_subcommand info" -s f -l format -d 'How to print the rows' -r -f -a "table\t'Aligned columns, for people'
csv\t'Comma-separated values under a header'
json\t'An array with an object for each row'"
complete -c flowtally -n "__fish_flowtally_using_subcommand info" -s w -l save -d 'Also copy the snapshots to one file, uncompressed and end to end; - sends them to standard output in place of the rows' -r -F
complete -c flowtally -n "__fish_flowtally_using_subcommand info" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c flowtally -n "__fish_flowtally_using_subcommand completions" -s h -l help -d 'Print help'
complete -c flowtally -n "__fish_flowtally_using_subcommand help; and not __fish_seen_subcommand_from monitor top flows compare info completions help" -f -a "monitor" -d 'The heaviest flows, hosts, networks and ports, in all or as time passes'
complete -c flowtally -n "__fish_flowtally_using_subcommand help; and not __fish_seen_subcommand_from monitor top flows compare info completions help" -f -a "top" -d 'The heaviest flows, from one sketch; monitor also shows hosts, ports and rates'
complete -c flowtally -n "__fish_flowtally_using_subcommand help; and not __fish_seen_subcommand_from monitor top flows compare info completions help" -f -a "flows" -d 'Every flow, or every group of a view, with its exact packets and bytes'
complete -c flowtally -n "__fish_flowtally_using_subcommand help; and not __fish_seen_subcommand_from monitor top flows compare info completions help" -f -a "compare" -d 'Each structure\'s memory, error and speed on this traffic, and the C settings of the smallest'
complete -c flowtally -n "__fish_flowtally_using_subcommand help; and not __fish_seen_subcommand_from monitor top flows compare info completions help" -f -a "info" -d 'What each snapshot holds: its kind, settings, views, time and totals'
complete -c flowtally -n "__fish_flowtally_using_subcommand help; and not __fish_seen_subcommand_from monitor top flows compare info completions help" -f -a "completions" -d 'A script that lets a shell complete these commands and flags'
complete -c flowtally -n "__fish_flowtally_using_subcommand help; and not __fish_seen_subcommand_from monitor top flows compare info completions help" -f -a "help" -d 'Print this message or the help of the given subcommand(s)'
