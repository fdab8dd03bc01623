import { describeAgreement } from './agreement/agreement.js';

await describeAgreement('cloud');
