# Leaves the half-widths out of a CSV file of results.
BEGIN { FS = "," }
NR == 1 { for (i = 1; i <= NF; i++) is_width[i] = $i ~ /_half_width/ }
{
    for (i = 1; i <= NF; i++) if (!is_width[i]) printf "%s,", $i
    print ""
}
