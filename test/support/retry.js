// perf, eu-stack and the kernel have races of their own. CI shows a failure and tries that test once more.
if (process.env.CI) jest.retryTimes(1, { logErrorsBeforeRetry: true });
