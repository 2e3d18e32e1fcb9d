<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="3.0" modelName="tank" instantiationToken="{tank}" variableNamingConvention="structured">
  <CoSimulation modelIdentifier="tank" canHandleVariableCommunicationStepSize="true"/>
  <DefaultExperiment stopTime="2" stepSize="0.25" tolerance="1e-5"/>
  <ModelVariables>
    <Float64 name="time" valueReference="20" causality="independent"/>
    <Float64 name="inflow" valueReference="0" causality="input" start="0"/>
    <Float64 name="tank.area" valueReference="1" causality="parameter" variability="fixed" start="2"/>
    <Float64 name="level" valueReference="2" causality="output" initial="exact" start="1"><Alias name="height"/></Float64>
    <Float64 name="outflow" valueReference="3"/>
    <Float64 name="weights" valueReference="4" causality="parameter" variability="fixed" start="1 1 1 1">
      <Dimension start="2"/>
      <Dimension valueReference="13"/>
    </Float64>
    <Int16 name="valves" valueReference="10" causality="parameter" variability="fixed" start="1"/>
    <Boolean name="lid" valueReference="11" causality="parameter" variability="fixed" start="false"/>
    <String name="fluid" valueReference="12" causality="parameter" variability="fixed"><Start value="water"/></String>
    <UInt64 name="columns" valueReference="13" causality="structuralParameter" variability="fixed" start="2"/>
  </ModelVariables>
  <ModelStructure><Output valueReference="2"/></ModelStructure>
</fmiModelDescription>
