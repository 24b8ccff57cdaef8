#!/usr/bin/env perl
# An outside program as the objective: the sheet metal of a can that must hold 330 ml.
#
#   skerry evaluate "$(skerry submit examples/can.json)" --jobs 4 -- perl examples/can.pl
use strict;
use warnings;
use JSON::PP;

my $x = decode_json(scalar <STDIN>);
my ($radius, $height) = @{$x}{qw(radius height)};
my $pi = 4 * atan2(1, 1);

my $area   = 2 * $pi * $radius * ($radius + $height);
my $volume = $pi * $radius**2 * $height;

print "Only the last line counts, so a program may log what it likes.\n";
print encode_json({value => $area, constraints => [330 - $volume]}), "\n";
