// The clock gate. Every gated register in the design takes its clock from one of these.
//
// To use your library's cell, define EVSENSE_CLOCK_GATE and supply a module with these ports.
// On an FPGA, define EVSENSE_FPGA: the clock then always runs, and the gate is a clock enable.
`ifndef EVSENSE_CLOCK_GATE
`define EVSENSE_CLOCK_GATE
/* verilator lint_off DECLFILENAME */
/* verilator lint_off SYNCASYNCNET */
module evsense_clock_gate(
  input clk,
  input enable,       // lets the next rising edge of clk through
  input test_enable,  // does so too, for a scan test
  output gated_clk,
  output load         // the registers load on an edge of gated_clk only while this is high
);
`ifdef EVSENSE_FPGA
  assign gated_clk = clk;
  assign load = enable | test_enable;
`else
  // The latch is closed while clk is high, so a change of enable cannot cut a pulse short.
  reg passing;
  /* verilator lint_off COMBDLY */
  /* verilator lint_off LATCH */
  always @(clk or enable or test_enable)
    if (!clk) passing <= enable | test_enable;
  /* verilator lint_on LATCH */
  /* verilator lint_on COMBDLY */
  assign gated_clk = clk & passing;
  assign load = 1'b1;
`endif
endmodule
/* verilator lint_on SYNCASYNCNET */
/* verilator lint_on DECLFILENAME */
`endif
