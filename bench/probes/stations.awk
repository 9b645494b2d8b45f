# The twin of examples/brc.ln.
BEGIN { FS = ";" }

{
    value = $2 + 0
    if (count[$1]++ == 0) least[$1] = most[$1] = value
    else if (value < least[$1]) least[$1] = value
    else if (value > most[$1]) most[$1] = value
    sum[$1] += value
}

END {
    # mawk has no sort.
    for (name in count) {
        for (i = ++n; i > 1 && names[i - 1] > name; i--) names[i] = names[i - 1]
        names[i] = name
    }
    printf "{"
    for (i = 1; i <= n; i++) {
        name = names[i]
        printf "%s%s=%.1f/%.1f/%.1f", (i > 1 ? ", " : ""), name, least[name], sum[name] / count[name], most[name]
    }
    print "}"
}
