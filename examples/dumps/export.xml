<HealthData locale="en_GB">
  <Record type="HKQuantityTypeIdentifierStepCount" unit="count" startDate="2025-03-01 08:00:00 +0000" value="1200"/>
  <Record type="HKQuantityTypeIdentifierStepCount" unit="count" startDate="2025-03-01 17:30:00 +0000" value="3400"/>
  <Record type="HKQuantityTypeIdentifierHeartRate" unit="count/min" startDate="2025-03-02 07:10:00 +0000" value="61"/>
</HealthData>
