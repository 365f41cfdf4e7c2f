// Branch stacks need hardware that few test machines have, so what is checked is the attr that would be opened.
const { parseEvents } = require('../../dist/events/parse');
const { samplingAttr } = require('../../dist/record/attrs');
const { planRecording } = require('../../dist/record/plan');
const { SampledTasks } = require('../../dist/record/target');
const { SampleType } = require('../../dist/system/attr');

function branchesOf(options, event = 'cpu-clock') {
  const plan = planRecording(options, { get: () => undefined }, () => {});
  const [group] = parseEvents([event]);
  const attr = samplingAttr(group.members[0], group, { plan, target: new SampledTasks({}), watermark: 1 });
  expect(Boolean(Number(attr.sampleType) & SampleType.branchStack)).toBe(attr.branchSampleType !== 0n);
  return attr.branchSampleType;
}

test('filters give the bits of enum perf_branch_sample_type', () => {
  expect(branchesOf({ branchFilter: 'any' })).toBe(0x8n);
  expect(branchesOf({ branchFilter: 'u' })).toBe(0x9n);
  expect(branchesOf({ branchFilter: 'any_call,k,save_type' })).toBe(0x10012n);
  expect(branchesOf({ callGraph: 'lbr' })).toBe(0x2c801n);
});

test("an event's own term wins", () => {
  expect(branchesOf({ branchFilter: 'any' }, 'cpu-clock/branch_type=cond/')).toBe(0x400n);
  expect(branchesOf({ branchFilter: 'any' }, 'cpu-clock/branch_type=no/')).toBe(0n);
});

test('a call stack and branches exclude each other', () => {
  expect(() => branchesOf({ callGraph: 'lbr', branchFilter: 'any' })).toThrow('not both');
});
