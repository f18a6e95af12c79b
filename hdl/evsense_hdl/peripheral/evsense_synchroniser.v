// Two flip-flops a bit, which bring a signal into the domain of clk. A word may pass only if it
// changes by one bit at a time. With d tied high, this releases a reset in step with clk.
//
// To use your library's cell, define EVSENSE_SYNCHRONISER and supply a module with these ports.
`ifndef EVSENSE_SYNCHRONISER
`define EVSENSE_SYNCHRONISER
/* verilator lint_off DECLFILENAME */
module evsense_synchroniser #(parameter WIDTH = 1) (
  input clk,
  input rst_n,  // asynchronous
  input [WIDTH-1:0] d,
  output reg [WIDTH-1:0] q
);
  reg [WIDTH-1:0] first;
  always @(posedge clk or negedge rst_n)
    if (!rst_n) {q, first} <= 0;
    else {q, first} <= {first, d};
endmodule
/* verilator lint_on DECLFILENAME */
`endif
