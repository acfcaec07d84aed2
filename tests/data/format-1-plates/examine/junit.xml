<?xml version='1.0' encoding='utf-8'?>
<testsuites tests="2" failures="0" errors="0" name="platecheck">
  <testsuite tests="2" failures="0" errors="0" skipped="0" name="hybrid_plate" time="0.000">
    <testcase classname="hybrid_plate.consistency" name="form [code, triangle, k=3, level=0]" time="0" />
    <testcase classname="hybrid_plate.stability" name="lambda_1 [code, triangle, k=3, level=0]" time="0" />
  </testsuite>
</testsuites>