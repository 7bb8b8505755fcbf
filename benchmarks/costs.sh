#!/usr/bin/env bash
# Measures the tables of docs/results.md, into results/costs. About 40 minutes on two cores.
set -euo pipefail
out=${1:-results/costs}
mkdir -p "$out"
compare() { local name=$1; shift; heliocell compare "$@" --json >"$out/$name.json"; }

for scenario in thrifty crowded busy; do
  compare "$scenario" "$scenario" --slots 40000
done
for scenario in two-stations two-users; do
  compare "$scenario" "$scenario" --policy optimal,cell,maxweight,paper --slots 60000
done
for battery in 4 2880; do
  for price in 20 80; do
    compare "sun-$battery-$price" lab4 --policy paper,maxweight,cell --slots 60480 --set radio.beams=slnr \
      --set energy.sun=greensboro --set energy.start="06-21 00:00" \
      --set energy.battery=$battery --set cost.grid_price=$price
  done
done
for scenario in thrifty crowded busy; do
  compare "$scenario-zf" "$scenario" --policy maxweight,cell --slots 40000 --set radio.beams=zf
  compare "$scenario-slnr" "$scenario" --policy paper,maxweight,cell --slots 40000 --set radio.beams=slnr
done
heliocell sweep crowded --policy cell --over control.on_probability=0.1,0.3,0.55,0.8,1 \
  --slots 12000 --seeds 3 --out "$out/on-probability"
other=(paper19 --policy paper,maxweight,cell --slots 10000 --set cost.drop_price=100 --set radio.beams=slnr)
compare poisson "${other[@]}" --set layout.kind=poisson --set traffic.rate=0.3
compare bursts "${other[@]}" --set layout.stations=7 --set traffic.rate=0.25 --set traffic.process=bursts
compare 1-user "${other[@]}" --set layout.stations=7 --set layout.users_per_station=1 --set traffic.rate=0.6
compare 16-users "${other[@]}" --set layout.stations=7 --set layout.users_per_station=16 --set traffic.rate=0.035
for scenario in two-stations two-users; do
  heliocell solve "$scenario" --json >"$out/$scenario-solved.json"
  compare "$scenario-long" "$scenario" --policy optimal --slots 200000 --seeds 1
done
heliocell stability --grid-dbm 25 --check --json >"$out/stability.json"
