<?xml version='1.0' encoding='utf-8'?>
<testsuites tests="2" failures="0" errors="0" name="platecheck">
  <testsuite tests="2" failures="0" errors="0" skipped="1" name="simply-supported" time="2.486">
    <testcase classname="simply-supported.rates" name="convergence [solver, triangle, level=4]" time="0" />
    <testcase classname="simply-supported.rates" name="error_l2 rate [solver, triangle, level=4]" time="0">
      <skipped message="inconclusive: rate 1.94 in h, claimed 2, but it was 2.11 before and is falling: add a level" />
    </testcase>
  </testsuite>
</testsuites>