// Plays the transfers in transfers.bin into a core and watches its handshake. cocotb wakes only
// when `report` changes: for an event, a breach of the rules, or at intervals to show progress.
// stimulus.py defines a transfer, and reports.py a report. run.py fills in the macros.
/* verilator coverage_off */
module evsense_bench (
`ifdef VERILATOR
    input clk,
`endif
    output reg [383:0] report  /* verilator public_flat_rd */
);
`ifndef VERILATOR
  reg clk = 0;
  always #500 clk = !clk;
`endif
  /* verilator tracing_off */
  localparam [7:0] SAMPLE = 0, FLUSH = 1, RESET = 2, DRAIN = 3;
  localparam [63:0] WIDTHS = 0, ALIVE = 1, EVENT = 2, DONE = 3, UNKNOWN = 4, UNSTEADY = 5, HUNG = 6;

  reg [159:0] word = 0;
  reg [7:0] kind = RESET, idle = 0, stall = 0;
  reg [63:0] noise = 64'h9e3779b97f4a7c15, clock = 0, resets = 0, waited = 0, quiet = 0;
  reg [63:0] alive_mask = 0, dump_from = ~64'd0, dump_to = ~64'd0, delta = 0, value = 0;
  reg [15:0] cases = 0;
  reg over = 0, held = 0, noisy = 0, wary = 0, scramble = 0;
  reg [`THRESHOLD_BITS-1:0] wanted = 0, garbage = 0;
  integer transfers, ignored;

  /* verilator tracing_on */
  reg [63:0] transfer = 0;
  reg rst_n = 0, in_valid = 0, in_flush = 0, out_ready = 0;
  reg [`SAMPLE_BITS-1:0] in_sample = 0;
  wire in_ready, out_valid;
  wire [`SAMPLE_BITS-1:0] out_sample;
  wire [`DELTA_BITS-1:0] out_delta;
  wire accept = in_valid && in_ready;
  // The core may read the threshold only on the clock that accepts a sample.
  wire [`THRESHOLD_BITS-1:0] threshold = scramble && !accept ? garbage : wanted;

  `CORE dut (
      .clk(clk), .rst_n(rst_n), .threshold(threshold), `TEST_ENABLE
      .in_valid(in_valid), .in_ready(in_ready), .in_sample(in_sample), .in_flush(in_flush),
      .out_valid(out_valid), .out_ready(out_ready), .out_sample(out_sample), .out_delta(out_delta)
  );

  initial begin
    report = 0;
    transfers = $fopen("transfers.bin", "rb");
    ignored = $value$plusargs("alive_mask=%d", alive_mask);
    ignored = $value$plusargs("dump_from=%d", dump_from);
    ignored = $value$plusargs("dump_to=%d", dump_to);
  end

  task tell(input [63:0] what, input [63:0] first, input [63:0] second);
    if (!over) begin
      report <= {what, resets, transfer, clock, first, second};
      over = what >= DONE;
    end
  endtask

  task watch;
    begin
      if (^{in_ready, out_valid} === 1'bx || out_valid && ^{out_sample, out_delta} === 1'bx)
        tell(UNKNOWN, 0, {^out_delta === 1'bx && out_valid, ^out_sample === 1'bx && out_valid,
                          ^out_valid === 1'bx, ^in_ready === 1'bx});
      if (held && !(out_valid && out_delta == delta && out_sample == value)) tell(UNSTEADY, 0, 0);
      if (waited > `PATIENCE_CLOCKS) tell(HUNG, 0, kind == DRAIN);
      delta = out_delta;
      value = out_sample;
      if (out_valid && out_ready) tell(EVENT, delta, value);
      // In the order of HANDSHAKE_CASES in cases.py.
      cases = cases | {in_flush && in_valid && !in_ready && held, in_valid && !in_ready && held,
                       accept && out_valid && out_ready, held && out_ready,
                       !in_valid && in_ready && kind == SAMPLE};
    end
  endtask

  task next_transfer;
    begin
      if (transfer == dump_from) begin
        $dumpfile("waveform.vcd");
        $dumpvars(0, evsense_bench);
      end
      if (transfer == dump_to || $fread(word, transfers) != 20) tell(DONE, 0, cases);
      {kind, idle, stall} = word[159:136];
      {wary, noisy} = word[129:128];
      transfer = transfer + 1;
      waited = 0;
      quiet = 0;
    end
  endtask

  always @(posedge clk) begin
    clock = clock + 1;
    waited = waited + 1;
    if (clock == 1)
      tell(WIDTHS, $bits(dut.threshold) << 16 | $bits(dut.in_sample),
           $bits(dut.out_sample) << 16 | $bits(dut.out_delta));
    else if ((clock & alive_mask) == 0) tell(ALIVE, 0, 0);

    if (rst_n) watch;
    else cases = cases | {in_valid && resets > 0, held, 5'd0};
    held = rst_n && out_valid && !out_ready;
    quiet = out_valid ? 0 : quiet + 1;

    if (idle != 0) idle = idle - 1;
    else if (kind == RESET) begin
      if (clock > 4) begin  // power-on takes longer
        resets = resets + (transfer != 0);
        next_transfer;
      end
    end else if (kind == DRAIN ? quiet > `SETTLE_CLOCKS : accept) next_transfer;

    noise = noise ^ noise << 13;
    noise = noise ^ noise >> 7;
    noise = noise ^ noise << 17;
    rst_n <= !(kind == RESET && idle == 0);
    in_valid <= idle == 0 && (kind == RESET ? noisy && noise[63] : kind != DRAIN);
    in_flush <= noisy && (idle != 0 || kind == RESET) ? noise[62] : kind == FLUSH;
    in_sample <= noisy && idle != 0 ? noise >> 8 : word[127:64];
    wanted <= word[63:0];
    garbage <= noise >> 20;
    scramble <= noisy;
    // A wary receiver is ready only once it has seen an event waiting.
    out_ready <= noise[7:0] >= stall && (held || !wary);
  end
endmodule
/* verilator coverage_on */
