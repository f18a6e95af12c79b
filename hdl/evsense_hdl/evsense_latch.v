// A word of latches, which are open while a gated clock is high. On an FPGA they are flip-flops.
//
// To use cells of your own choice, define EVSENSE_LATCH and supply a module with these ports.
`ifndef EVSENSE_LATCH
`define EVSENSE_LATCH
/* verilator lint_off DECLFILENAME */
module evsense_latch #(parameter WIDTH = 1) (
  input gated_clk,
  input load,  // from the clock gate; always high except on an FPGA
  input [WIDTH-1:0] d,
  output reg [WIDTH-1:0] q
);
`ifdef EVSENSE_FPGA
  always @(posedge gated_clk)
    if (load) q <= d;
`else
  /* verilator lint_off COMBDLY */
  /* verilator lint_off LATCH */
  always @(gated_clk or load or d)
    if (gated_clk & load) q <= d;
  /* verilator lint_on LATCH */
  /* verilator lint_on COMBDLY */
`endif
endmodule
/* verilator lint_on DECLFILENAME */
`endif
